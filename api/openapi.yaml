openapi: 3.1.0
info:
  title: keyrate HTTP API
  version: "1"
  description: >-
    Bond risk from a request alone, reads of the live book, and events for it. Rates are decimals, prices are per 100 face and durations are
    years. A figure that cannot be computed is null. Answers may gain fields. docs/api.md is the manual.
servers:
  - url: http://127.0.0.1:8080
tags:
  - {name: metrics, description: Computed from the request alone.}
  - {name: live, description: Read from the running processors.}
  - {name: events, description: Written to the log.}
  - {name: probes, description: For supervisors and monitoring.}

paths:
  /portfolio/fixedIncomeMetrics:
    post:
      operationId: fixedIncomeMetrics
      summary: Measure a portfolio on one date, or on a series of period ends
      tags: [metrics]
      security: [{bearer: ["metrics:write"]}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/MetricsRequest"}}}
      responses:
        "200":
          description: A snapshot or a series, as the mode asks.
          content:
            application/json:
              schema:
                oneOf: [{$ref: "#/components/schemas/Snapshot"}, {$ref: "#/components/schemas/Series"}]
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /duration:
    post:
      operationId: duration
      summary: One bond's durations, convexity and 01s
      tags: [metrics]
      security: [{bearer: ["metrics:write"]}]
      requestBody: {$ref: "#/components/requestBodies/Bond"}
      responses:
        "200":
          description: The measures.
          content: {application/json: {schema: {$ref: "#/components/schemas/BondDuration"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /convexity:
    post:
      operationId: convexity
      summary: One bond's convexity
      tags: [metrics]
      security: [{bearer: ["metrics:write"]}]
      requestBody: {$ref: "#/components/requestBodies/Bond"}
      responses:
        "200":
          description: The measure.
          content: {application/json: {schema: {$ref: "#/components/schemas/BondConvexity"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /risk:
    post:
      operationId: risk
      summary: One bond's measures, with those from repricing at a bumped yield
      tags: [metrics]
      security: [{bearer: ["metrics:write"]}]
      requestBody: {$ref: "#/components/requestBodies/Bond"}
      responses:
        "200":
          description: The measures.
          content: {application/json: {schema: {$ref: "#/components/schemas/BondRisk"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/metrics/v1/duration:
    post:
      operationId: gatewayDuration
      summary: The same as /duration
      tags: [metrics]
      security: [{bearer: ["metrics:write"]}]
      requestBody: {$ref: "#/components/requestBodies/Bond"}
      responses:
        "200":
          description: The measures.
          content: {application/json: {schema: {$ref: "#/components/schemas/BondDuration"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/metrics/v1/convexity:
    post:
      operationId: gatewayConvexity
      summary: The same as /convexity
      tags: [metrics]
      security: [{bearer: ["metrics:write"]}]
      requestBody: {$ref: "#/components/requestBodies/Bond"}
      responses:
        "200":
          description: The measure.
          content: {application/json: {schema: {$ref: "#/components/schemas/BondConvexity"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/metrics/v1/risk:
    post:
      operationId: gatewayRisk
      summary: The same as /risk
      tags: [metrics]
      security: [{bearer: ["metrics:write"]}]
      requestBody: {$ref: "#/components/requestBodies/Bond"}
      responses:
        "200":
          description: The measures.
          content: {application/json: {schema: {$ref: "#/components/schemas/BondRisk"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}

  /api/v1/status:
    get:
      operationId: status
      summary: Whether the published figures are live
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      responses:
        "200":
          description: The status.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/portfolios:
    get:
      operationId: portfolios
      summary: The latest published risk of every portfolio, in order of id
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/At"}, {$ref: "#/components/parameters/Format"}]
      responses:
        "200":
          description: The portfolios, also when they are not live.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content:
            application/json:
              schema:
                type: object
                required: [status, portfolios]
                properties:
                  status: {$ref: "#/components/schemas/Status"}
                  portfolios: {type: array, items: {$ref: "#/components/schemas/PortfolioRisk"}}
            text/csv: {schema: {$ref: "#/components/schemas/CSV"}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/portfolios/{id}:
    get:
      operationId: portfolio
      summary: One portfolio, with detail measures and holdings
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters:
        - {$ref: "#/components/parameters/At"}
        - {$ref: "#/components/parameters/Id"}
        - {$ref: "#/components/parameters/OtherId"}
        - {$ref: "#/components/parameters/Horizon"}
        - {$ref: "#/components/parameters/Shift"}
        - {$ref: "#/components/parameters/Reinvest"}
        - {name: brief, in: query, description: "Holdings and no other detail, which is faster.", schema: {type: boolean, default: false}}
        - {name: by_quote, in: query, description: "The par_kr01 of each curve, and no other detail or holdings.", schema: {type: boolean, default: false}}
        - {$ref: "#/components/parameters/GroupBy"}
        - {$ref: "#/components/parameters/Format"}
        - {name: table, in: query, description: The list to give as CSV., schema: {enum: [holdings, closed_holdings, groups, limits, cashflows]}}
      responses:
        "200":
          description: The portfolio.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/PortfolioDetail"}}, text/csv: {schema: {$ref: "#/components/schemas/CSV"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/portfolios/{id}/attribution:
    get:
      operationId: attribution
      summary: Why a portfolio gained or lost since the last close
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters:
        - {$ref: "#/components/parameters/Id"}
        - {$ref: "#/components/parameters/OtherId"}
        - {$ref: "#/components/parameters/At"}
        - {$ref: "#/components/parameters/GroupBy"}
        - {$ref: "#/components/parameters/Format"}
        - {name: table, in: query, description: The list to give as CSV., schema: {enum: [groups]}}
      responses:
        "200":
          description: The attribution.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Attribution"}}, text/csv: {schema: {$ref: "#/components/schemas/CSV"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/portfolios/{id}/closes:
    get:
      operationId: closes
      summary: A portfolio's final attributions, day by day
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters:
        - {$ref: "#/components/parameters/Id"}
        - {$ref: "#/components/parameters/OtherId"}
        - {$ref: "#/components/parameters/Format"}
        - {name: from, in: query, description: "The default is the first of until's month, and the limit 400 days before it.", schema: {$ref: "#/components/schemas/Day"}}
        - {name: until, in: query, description: The default is the valuation date., schema: {$ref: "#/components/schemas/Day"}}
      responses:
        "200":
          description: The closes, as they were last restated.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Closes"}}, text/csv: {schema: {$ref: "#/components/schemas/CSV"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/portfolios/{id}/intraday:
    get:
      operationId: intraday
      summary: A portfolio's DV01 through the valuation date
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/Id"}, {$ref: "#/components/parameters/OtherId"}, {$ref: "#/components/parameters/At"}]
      responses:
        "200":
          description: The day so far.
          content: {application/json: {schema: {$ref: "#/components/schemas/Intraday"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/attributions:
    get:
      operationId: attributions
      summary: The latest published attribution of every portfolio, in order of id
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/At"}, {$ref: "#/components/parameters/Format"}]
      responses:
        "200":
          description: The attributions, also when they are not live. There are none until a valuation date has closed.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content:
            application/json:
              schema:
                type: object
                required: [status, attributions]
                properties:
                  status: {$ref: "#/components/schemas/Status"}
                  attributions: {type: array, items: {$ref: "#/components/schemas/Attribution"}}
            text/csv: {schema: {$ref: "#/components/schemas/CSV"}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/history:
    get:
      operationId: history
      summary: How far back the log goes, and which step a moment falls on
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/At"}]
      responses:
        "200":
          description: The part of the log that the broker has.
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/instruments/{id}:
    get:
      operationId: instrument
      summary: One instrument, per 100 face, with detail measures and cash flows
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters:
        - {$ref: "#/components/parameters/At"}
        - {$ref: "#/components/parameters/Id"}
        - {$ref: "#/components/parameters/OtherId"}
        - {$ref: "#/components/parameters/Horizon"}
        - {$ref: "#/components/parameters/Shift"}
        - {$ref: "#/components/parameters/Reinvest"}
        - {$ref: "#/components/parameters/Format"}
        - {name: table, in: query, description: The list to give as CSV., schema: {enum: [cashflows, holders]}}
      responses:
        "200":
          description: The instrument.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/InstrumentDetail"}}, text/csv: {schema: {$ref: "#/components/schemas/CSV"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/search:
    get:
      operationId: search
      summary: The instruments whose id, name and labels have every word of some text
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters:
        - {$ref: "#/components/parameters/At"}
        - {$ref: "#/components/parameters/Format"}
        - {name: text, in: query, required: true, description: Up to 8 words., schema: {type: string}}
      responses:
        "200":
          description: The first 50.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Search"}}, text/csv: {schema: {$ref: "#/components/schemas/CSV"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/trades:
    get:
      operationId: trades
      summary: The trades that have come on this valuation date
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters:
        - {$ref: "#/components/parameters/At"}
        - {$ref: "#/components/parameters/Format"}
        - {name: portfolio, in: query, description: Only those of it and its descendants., schema: {type: string}}
      responses:
        "200":
          description: The latest 10,000, newest first.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Trades"}}, text/csv: {schema: {$ref: "#/components/schemas/CSV"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/curves:
    get:
      operationId: curves
      summary: The curves
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/At"}, {$ref: "#/components/parameters/Format"}]
      responses:
        "200":
          description: The curves.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Curves"}}, text/csv: {schema: {$ref: "#/components/schemas/CSV"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/limits:
    get:
      operationId: limits
      summary: Every limit, and how it stands
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/At"}, {$ref: "#/components/parameters/Format"}]
      responses:
        "200":
          description: Every limit, and how it stands.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Limits"}}, text/csv: {schema: {$ref: "#/components/schemas/CSV"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/diagnostics:
    get:
      operationId: diagnostics
      summary: The conditions that stand now
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/At"}, {$ref: "#/components/parameters/Format"}]
      responses:
        "200":
          description: The diagnostics.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content:
            application/json:
              schema:
                type: object
                required: [status, diagnostics]
                properties:
                  status: {$ref: "#/components/schemas/Status"}
                  diagnostics: {type: array, items: {$ref: "#/components/schemas/Diagnostic"}}
            text/csv: {schema: {$ref: "#/components/schemas/CSV"}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/stream:
    get:
      operationId: stream
      summary: The current state and then its changes, as server-sent events
      description: >-
        A reset is followed by the whole state and then a status. After that come changes, and a status each second. A slow reader
        gets the latest message of each portfolio. x-events gives the data of each event by its name.
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      responses:
        "200":
          description: Events whose data is one line of JSON.
          content:
            text/event-stream:
              schema: {type: string}
              x-events:
                reset: {type: object}
                status: {$ref: "#/components/schemas/Status"}
                portfolio: {$ref: "#/components/schemas/PortfolioRisk"}
                attribution: {$ref: "#/components/schemas/Attribution"}
                diagnostic: {$ref: "#/components/schemas/Diagnostic"}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/whatif:
    post:
      operationId: whatif
      summary: Risk and P&L after hypothetical trades and shocks
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/At"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "analysis.yaml#/components/schemas/WhatIfRequest"}}}}
      responses:
        "200":
          description: The result.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "analysis.yaml#/components/schemas/WhatIf"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/hedge:
    post:
      operationId: hedge
      summary: The faces of candidate bonds that flatten a portfolio's risk
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/At"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "analysis.yaml#/components/schemas/HedgeRequest"}}}}
      responses:
        "200":
          description: The result.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "analysis.yaml#/components/schemas/Hedge"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/irr:
    post:
      operationId: irr
      summary: The internal rate of return of a portfolio or of cash flows
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/At"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "analysis.yaml#/components/schemas/IRRRequest"}}}}
      responses:
        "200":
          description: The result.
          headers: {Keyrate-Live: {$ref: "#/components/headers/Live"}}
          content: {application/json: {schema: {$ref: "analysis.yaml#/components/schemas/IRR"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/curve-history:
    post:
      operationId: curveHistory
      summary: Read a file of dated curves, for a what-if's history
      tags: [live]
      security: [{bearer: ["risk:read"]}]
      parameters: [{$ref: "#/components/parameters/FileName"}, {$ref: "#/components/parameters/FileOptions"}]
      requestBody: {$ref: "#/components/requestBodies/File"}
      responses:
        "200":
          description: The history, and how the file was read. Nothing is sent to the log.
          content:
            application/json:
              schema:
                type: object
                required: [history, notes]
                properties: {history: {$ref: "analysis.yaml#/components/schemas/History"}, notes: {$ref: "#/components/schemas/Lines"}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}

  /api/v1/rights:
    get:
      operationId: rights
      summary: Whether this request's token may send events
      tags: [events]
      security: [{bearer: ["risk:read"]}]
      responses:
        "200":
          description: The rights.
          content:
            application/json:
              schema: {type: object, required: [write, read_only], properties: {write: {type: boolean}, read_only: {type: boolean}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/events:
    post:
      operationId: events
      summary: Add events to the log, all or none
      description: An event that only the book can refuse, such as a cycle of parents, is an invalid_event diagnostic later.
      tags: [events]
      security: [{bearer: ["events:write"]}]
      requestBody:
        required: true
        description: One event of asyncapi.yaml with its kind, an array of them, or JSON Lines. Up to 8 MiB.
        content:
          application/json:
            schema: {oneOf: [{$ref: "#/components/schemas/AnyEvent"}, {type: array, items: {$ref: "#/components/schemas/AnyEvent"}}]}
      responses:
        "200":
          description: The log has them.
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}
  /api/v1/files:
    post:
      operationId: files
      summary: Try a sheet or a file of events on a copy of the book, and add it to the log if none of it is refused
      tags: [events]
      security: [{bearer: ["events:write"]}]
      parameters:
        - {$ref: "#/components/parameters/FileName"}
        - {$ref: "#/components/parameters/FileOptions"}
        - {name: dry_run, in: query, description: Send nothing., schema: {type: boolean, default: false}}
      requestBody: {$ref: "#/components/requestBodies/File"}
      responses:
        "200":
          description: How it was read, and what it does to the book.
          content: {application/json: {schema: {$ref: "#/components/schemas/FileReceipt"}}}
        4XX: {$ref: "#/components/responses/Refused"}
        5XX: {$ref: "#/components/responses/Failed"}

  /health:
    get:
      operationId: health
      summary: Answers while the process lives
      tags: [probes]
      security: []
      responses:
        "200":
          description: It lives.
          content:
            application/json:
              schema:
                type: object
                required: [status, service, version]
                properties: {status: {const: healthy}, service: {const: metrics}, version: {type: string}}
  /api/metrics/v1/health:
    get:
      operationId: gatewayHealth
      summary: The same as /health
      tags: [probes]
      security: []
      responses:
        "200":
          description: It lives.
          content:
            application/json:
              schema:
                type: object
                required: [status, service, version]
                properties: {status: {const: healthy}, service: {const: metrics}, version: {type: string}}
  /ready:
    get:
      operationId: ready
      summary: Whether the process has caught up
      tags: [probes]
      security: []
      responses:
        "200": {description: It has., content: {text/plain: {schema: {type: string}}}}
        "503":
          description: It is connecting to the broker or catching up with the log.
          content: {text/plain: {schema: {type: string}}}
  /metrics:
    get:
      operationId: prometheus
      summary: The processor's metrics, from keyrate run
      tags: [probes]
      security: [{bearer: ["risk:read"]}]
      responses:
        "200": {description: Prometheus's text format., content: {text/plain: {schema: {type: string}}}}
        4XX: {$ref: "#/components/responses/Refused"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: Asked for only if the server was given a token.}
  headers:
    Live: {description: Whether the figures are live; /api/v1/status says why not., schema: {type: boolean}}
  parameters:
    Id: {name: id, in: path, required: true, description: Percent-encoded., schema: {type: string}}
    OtherId:
      name: id
      in: query
      description: 'Replaces the id in the path, for the ids ".", ".." and "/".'
      schema: {type: string}
    At:
      name: at
      in: query
      description: >-
        A sequence number, an RFC 3339 time, or a valuation date for its end. The answer is then that of the book at that point of the log. A
        moment that the log does not have, or no longer has, is a 404. After a 504, asking again carries on with the rebuild.
      schema: {type: string}
    Horizon: {name: horizon, in: query, description: For carry and total return., schema: {type: string, default: 3M}}
    Shift: {name: shift_bp, in: query, description: A parallel move of the curves by the horizon., schema: {type: number, default: 0}}
    Reinvest: {name: reinvest_rate, in: query, description: What coupons earn until the horizon. The default is each bond's yield., schema: {type: number}}
    GroupBy: {name: group_by, in: query, description: 'For this answer alone, as in "sector,rating". It may be repeated.', schema: {type: string}}
    Format: {name: format, in: query, description: "Accept: text/csv does the same as csv.", schema: {enum: [json, csv], default: json}}
    FileName: {name: name, in: query, description: What the file is called in notes. A sheet's portfolio may be named after it., schema: {type: string, default: upload}}
    FileOptions:
      name: options
      in: query
      description: The flags with which `keyrate publish` reads sheets, without their dashes, such as portfolio=core&set=convention=UST.
      schema: {type: object, additionalProperties: {type: string}}
  requestBodies:
    File: {required: true, description: Up to 25 MiB., content: {application/octet-stream: {schema: {type: string, format: binary}}}}
    Bond: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/BondRequest"}}}}
  responses:
    Refused:
      description: >-
        400 invalid, 401 no known token, 403 another scope, Host or Origin or a read-only server, 404 unknown, 408 a slow body, 413 over a limit, 422
        valid but with no answer.
      content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Failed:
      description: 500 unexpected, 503 busy or no processor answers, 504 out of time.
      content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}

  schemas:
    Problem:
      type: object
      required: [error, code]
      properties:
        error: {type: string, description: The cause and the cure.}
        code:
          enum:
            - bad_request
            - unauthorized
            - forbidden
            - not_found
            - method_not_allowed
            - request_timeout
            - too_large
            - infeasible
            - internal
            - busy
            - timeout
        instrument: {type: string}
        field: {type: string, examples: ["instruments[2].price"]}
        rejected:
          type: array
          description: The first 1,000 events or rows that are refused.
          items:
            type: object
            required: [line, reason]
            properties:
              line: {type: integer}
              index: {type: integer, description: "Among the request's events, from 0."}
              field: {type: string}
              reason: {type: string}
        notes: {$ref: "#/components/schemas/Lines"}

    # Values

    Figure: {type: [number, "null"]}
    Day: {type: string, format: date}
    DayOrNull: {type: [string, "null"], format: date}
    TimeOrNull: {type: [string, "null"], format: date-time}
    Ladder:
      type: [object, "null"]
      description: "A figure for each key rate, shortest first."
      additionalProperties: {$ref: "#/components/schemas/Figure"}
    Labels: {type: object, additionalProperties: {type: string}}
    Counts: {type: object, additionalProperties: {type: integer}}
    Codes: {type: array, items: {type: string}}
    Lines: {type: array, items: {type: string}, description: Text for a person.}
    CSV: {type: string, description: "A row for each item of a list, and a column for each field. The first column says whether the figures are live."}
    Id: {type: [string, integer], description: Up to 256 bytes.}
    Amount:
      type: [number, string, "null"]
      description: 'A number or the text of one. A rate may be "4.25%" or "85bp", and a price "99-03+".'
    Name: {type: [string, "null"], description: Case and the usual spellings do not matter.}
    Switch: {type: [boolean, "null"]}

    # What requests and events share

    Terms:
      type: object
      properties:
        name: {type: [string, integer, "null"], description: For display.}
        maturity: {$ref: "#/components/schemas/DayOrNull"}
        type: {$ref: "#/components/schemas/Name", examples: [fixed, bill, floater, linker, mbs, cash, other]}
        convention: {$ref: "#/components/schemas/Name", examples: [UST, UST FRN, US corp, muni, gilt, Bund, OAT, BTP, JGB, Canada]}
        coupon_rate: {$ref: "#/components/schemas/Amount"}
        coupon_freq: {$ref: "#/components/schemas/Amount", examples: [1, 2, 4, 12]}
        day_count: {$ref: "#/components/schemas/Name", examples: [ACT/ACT, ACT/ACT ISDA, 30/360, 30E/360, ACT/360, ACT/365F]}
        dated_date: {$ref: "#/components/schemas/DayOrNull"}
        first_coupon: {$ref: "#/components/schemas/DayOrNull"}
        last_coupon: {$ref: "#/components/schemas/DayOrNull"}
        calendar: {$ref: "#/components/schemas/Name", examples: [none, weekends, US, SOFR, UK, TARGET, JP, CA]}
        settlement_days: {$ref: "#/components/schemas/Amount"}
        yield_convention: {$ref: "#/components/schemas/Name", examples: [compound, street, treasury, simple, btp, jgb, canada]}
        ex_dividend_days: {$ref: "#/components/schemas/Amount"}
        redemption: {$ref: "#/components/schemas/Amount"}
        currency: {$ref: "#/components/schemas/Name"}
        curve: {$ref: "#/components/schemas/Id"}
        spread_curve: {$ref: "#/components/schemas/Id"}
        meta: {type: [object, "null"], maxProperties: 64, additionalProperties: {type: [string, number, boolean, "null"]}}
        credit: {$ref: "#/components/schemas/Switch"}
        mark: {$ref: "#/components/schemas/Name", examples: [spread, price]}
        index: {$ref: "#/components/schemas/Id"}
        quoted_margin: {$ref: "#/components/schemas/Amount"}
        current_rate: {$ref: "#/components/schemas/Amount"}
        forward_curve: {$ref: "#/components/schemas/Id"}
        reset: {$ref: "#/components/schemas/Name", examples: [term, overnight]}
        base_index: {$ref: "#/components/schemas/Amount"}
        index_ratio: {$ref: "#/components/schemas/Amount"}
        calls:
          type: [array, "null"]
          items:
            type: object
            required: [date, price]
            properties:
              date: {$ref: "#/components/schemas/Day"}
              price: {$ref: "#/components/schemas/Amount"}
              until: {$ref: "#/components/schemas/DayOrNull"}
        puts:
          type: [array, "null"]
          items:
            type: object
            required: [date, price]
            properties:
              date: {$ref: "#/components/schemas/Day"}
              price: {$ref: "#/components/schemas/Amount"}
              until: {$ref: "#/components/schemas/DayOrNull"}
        notice_days: {$ref: "#/components/schemas/Amount"}
        coupon_steps:
          type: [array, "null"]
          maxItems: 2400
          items: {type: object, required: [date, rate], properties: {date: {$ref: "#/components/schemas/Day"}, rate: {$ref: "#/components/schemas/Amount"}}}
        sinks:
          type: [array, "null"]
          maxItems: 2400
          items: {type: object, required: [date, amount], properties: {date: {$ref: "#/components/schemas/Day"}, amount: {$ref: "#/components/schemas/Amount"}}}
        factor: {$ref: "#/components/schemas/Amount"}
        float_from: {$ref: "#/components/schemas/DayOrNull"}
        float_freq: {$ref: "#/components/schemas/Amount"}
        float_day_count: {$ref: "#/components/schemas/Name"}
        perpetual: {$ref: "#/components/schemas/Switch"}
        trades_flat: {$ref: "#/components/schemas/Switch"}
        end_of_month: {$ref: "#/components/schemas/Switch"}
        issue_date: {$ref: "#/components/schemas/DayOrNull"}
        holidays: {type: [array, "null"], maxItems: 2400, items: {$ref: "#/components/schemas/Day"}}
        fixing_days: {$ref: "#/components/schemas/Amount"}
        lookback_days: {$ref: "#/components/schemas/Amount"}
        observation_shift_days: {$ref: "#/components/schemas/Amount"}
        accrual_roll: {$ref: "#/components/schemas/Name", examples: [none, modified_following]}
        averaging: {$ref: "#/components/schemas/Name", examples: [compound, simple]}
        coupon_floor: {$ref: "#/components/schemas/Amount"}
        coupon_cap: {$ref: "#/components/schemas/Amount"}
        gross_coupon: {$ref: "#/components/schemas/Amount"}
        delay_days: {$ref: "#/components/schemas/Amount"}
        psa: {$ref: "#/components/schemas/Amount"}
        cpr: {$ref: "#/components/schemas/Amount"}
        stated_duration: {$ref: "#/components/schemas/Amount"}
        recovery: {$ref: "#/components/schemas/Amount"}
    Quote:
      type: object
      properties:
        price: {$ref: "#/components/schemas/Amount"}
        price_type: {$ref: "#/components/schemas/Name", examples: [clean, dirty]}
        yield: {$ref: "#/components/schemas/Amount"}
        yield_to_worst: {$ref: "#/components/schemas/Amount"}
        z_spread: {$ref: "#/components/schemas/Amount"}
        oas: {$ref: "#/components/schemas/Amount"}
        discount_rate: {$ref: "#/components/schemas/Amount"}
        discount_margin: {$ref: "#/components/schemas/Amount"}
        settlement: {$ref: "#/components/schemas/DayOrNull"}
        accrued: {$ref: "#/components/schemas/Amount"}
    Curve:
      type: object
      anyOf: [{required: [nodes]}, {required: [instruments]}]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        type: {$ref: "#/components/schemas/Name", examples: [zero, par, swap]}
        convention: {$ref: "#/components/schemas/Name", examples: [SOFR, ESTR, SONIA, EURIBOR6M, EURIBOR3M]}
        nodes:
          type: array
          maxItems: 500
          items:
            type: object
            properties:
              tenor: {$ref: "#/components/schemas/Name"}
              date: {$ref: "#/components/schemas/DayOrNull"}
              zero: {$ref: "#/components/schemas/Amount"}
              par: {$ref: "#/components/schemas/Amount"}
        interp: {$ref: "#/components/schemas/Name", examples: [log_df, linear_zero, linear_par]}
        compounding: {$ref: "#/components/schemas/Name", examples: [annual, semiannual, continuous]}
        coupon_freq: {$ref: "#/components/schemas/Amount"}
    Fixing:
      type: object
      required: [index, date, value]
      properties:
        index: {$ref: "#/components/schemas/Id"}
        date: {$ref: "#/components/schemas/Day"}
        value: {$ref: "#/components/schemas/Amount"}
    Solver:
      type: object
      properties:
        solve_tolerance: {$ref: "#/components/schemas/Amount"}
        max_iter: {$ref: "#/components/schemas/Amount"}
        enforce_positive_yield: {$ref: "#/components/schemas/Switch"}
    OptionModel:
      type: object
      properties:
        rate_vol: {$ref: "#/components/schemas/Amount"}
        mean_reversion: {$ref: "#/components/schemas/Amount"}
        option_bump_bp: {$ref: "#/components/schemas/Amount"}
    Groupings:
      type: [array, "null"]
      items: {type: [string, array], items: {type: string}}

    # The metrics routes

    MetricsRequest:
      type: object
      required: [instruments]
      properties:
        portfolio_number: {$ref: "#/components/schemas/Id"}
        mode: {enum: [snapshot, timeseries], default: snapshot}
        as_of: {$ref: "#/components/schemas/Day", description: Required for a snapshot.}
        timeseries:
          type: [object, "null"]
          required: [start, end, frequency]
          properties:
            start: {$ref: "#/components/schemas/Day"}
            end: {$ref: "#/components/schemas/Day"}
            frequency: {enum: [D, W, M, Q, Y]}
        currency: {$ref: "#/components/schemas/Name"}
        groupBy: {$ref: "#/components/schemas/Groupings"}
        instruments: {type: array, minItems: 1, maxItems: 20000, items: {$ref: "#/components/schemas/Lot"}}
        curve: {$ref: "#/components/schemas/Curve"}
        real_curve: {$ref: "#/components/schemas/Curve"}
        curves: {type: array, maxItems: 100, items: {$ref: "#/components/schemas/Curve"}}
        fixings: {type: array, items: {$ref: "#/components/schemas/Fixing"}}
        fx:
          type: object
          description: What a unit of each currency costs in the request's.
          additionalProperties: {$ref: "#/components/schemas/Amount"}
        key_rates:
          type: object
          properties: {tenors: {type: array, maxItems: 20, items: {type: string}}, bump_bp: {$ref: "#/components/schemas/Amount"}}
        measures:
          type: object
          properties:
            ytm: {$ref: "#/components/schemas/Switch"}
            ytw: {$ref: "#/components/schemas/Switch"}
            duration: {type: [array, boolean], items: {enum: [macaulay, modified, effective]}}
            dv01: {$ref: "#/components/schemas/Switch"}
            convexity: {$ref: "#/components/schemas/Switch"}
            z_spread: {$ref: "#/components/schemas/Switch"}
            nominal_spread: {$ref: "#/components/schemas/Switch"}
            krd: {$ref: "#/components/schemas/Switch"}
        flags:
          allOf: [{$ref: "#/components/schemas/Solver"}]
          properties: {use_price_accrual_engine: {$ref: "#/components/schemas/Switch"}}
        settings: {$ref: "#/components/schemas/OptionModel"}
    LotQuote:
      allOf: [{$ref: "#/components/schemas/Quote"}]
      properties:
        yield_input: {$ref: "#/components/schemas/Amount"}
        spread_input: {$ref: "#/components/schemas/Amount"}
        accrued_override: {$ref: "#/components/schemas/Amount"}
    Lot:
      allOf: [{$ref: "#/components/schemas/Terms"}, {$ref: "#/components/schemas/LotQuote"}]
      required: [instrumentId, face]
      properties:
        instrumentId: {$ref: "#/components/schemas/Id"}
        face: {$ref: "#/components/schemas/Amount"}
        is_floater: {$ref: "#/components/schemas/Switch"}
        floater_index: {$ref: "#/components/schemas/Name"}
        is_linker: {$ref: "#/components/schemas/Switch"}
        prices:
          type: array
          items:
            allOf: [{$ref: "#/components/schemas/LotQuote"}]
            required: [date]
            properties: {date: {$ref: "#/components/schemas/Day"}}
    Notes:
      type: array
      items:
        type: object
        required: [code, message]
        properties: {code: {type: string}, message: {type: string}, instrument: {type: string}, field: {type: string}}
    Measures:
      type: object
      description: Each is there if the request's measures ask for it.
      required: [curve_extrapolated]
      properties:
        ytm: {$ref: "#/components/schemas/Figure"}
        z_spread: {$ref: "#/components/schemas/Figure"}
        duration_macaulay: {$ref: "#/components/schemas/Figure"}
        duration_modified: {$ref: "#/components/schemas/Figure"}
        duration_effective: {$ref: "#/components/schemas/Figure"}
        convexity: {$ref: "#/components/schemas/Figure"}
        krd: {$ref: "#/components/schemas/Ladder"}
        curve_extrapolated: {type: boolean}
    Sums:
      allOf: [{$ref: "#/components/schemas/Measures"}]
      required: [positions, unpriced, flags]
      properties:
        positions: {type: integer}
        unpriced: {type: integer}
        dur_mod: {$ref: "#/components/schemas/Figure"}
        kr01: {$ref: "#/components/schemas/Ladder"}
        flags: {$ref: "#/components/schemas/Counts"}
        coverage: {$ref: "#/components/schemas/Coverage"}
    Valuation:
      type: object
      required: [portfolio, groups, diagnostics]
      properties:
        portfolio:
          allOf: [{$ref: "#/components/schemas/Sums"}]
          required: [mv_total]
          properties:
            mv_total: {$ref: "#/components/schemas/Figure"}
            dv01_total: {$ref: "#/components/schemas/Figure"}
            krd_check:
              type: [object, "null"]
              properties:
                krd_sum: {$ref: "#/components/schemas/Figure"}
                duration_effective: {$ref: "#/components/schemas/Figure"}
                residual: {$ref: "#/components/schemas/Figure"}
                tolerance: {$ref: "#/components/schemas/Figure"}
                ok: {type: boolean}
        groups:
          type: array
          items:
            allOf: [{$ref: "#/components/schemas/Sums"}]
            required: [key, mv]
            properties:
              key: {$ref: "#/components/schemas/Labels"}
              mv: {$ref: "#/components/schemas/Figure"}
              dv01: {$ref: "#/components/schemas/Figure"}
              ctr_dv01: {$ref: "#/components/schemas/Figure"}
        diagnostics: {$ref: "#/components/schemas/Notes"}
    ByType:
      type: object
      description: Each is there if the type of bond has it.
      properties:
        ytw: {$ref: "#/components/schemas/Figure"}
        oas: {$ref: "#/components/schemas/Figure"}
        discount_rate: {$ref: "#/components/schemas/Figure"}
        discount_margin: {$ref: "#/components/schemas/Figure"}
        index_ratio: {$ref: "#/components/schemas/Figure"}
        factor: {$ref: "#/components/schemas/Figure"}
        average_life: {$ref: "#/components/schemas/Figure"}
        measure_basis: {type: string}
    Snapshot:
      allOf: [{$ref: "#/components/schemas/Valuation"}]
      required: [as_of, currency, instruments]
      properties:
        portfolio_number: {type: string}
        currency: {type: string}
        as_of: {$ref: "#/components/schemas/Day"}
        instruments:
          type: array
          items:
            allOf: [{$ref: "#/components/schemas/Measures"}, {$ref: "#/components/schemas/ByType"}]
            required: [instrumentId, settlement, clean_price, dirty_price, accrued, mv, flags]
            properties:
              instrumentId: {type: string}
              settlement: {$ref: "#/components/schemas/Day"}
              clean_price: {$ref: "#/components/schemas/Figure"}
              dirty_price: {$ref: "#/components/schemas/Figure"}
              accrued: {$ref: "#/components/schemas/Figure"}
              mv: {$ref: "#/components/schemas/Figure"}
              dv01: {$ref: "#/components/schemas/Figure", description: For the instrument's face.}
              ctr_dv01: {$ref: "#/components/schemas/Figure"}
              nominal_spread: {$ref: "#/components/schemas/Figure"}
              krd_residual: {$ref: "#/components/schemas/Figure"}
              flags: {$ref: "#/components/schemas/Codes"}
    Series:
      type: object
      required: [currency, series, diagnostics]
      properties:
        portfolio_number: {type: string}
        currency: {type: string}
        diagnostics: {$ref: "#/components/schemas/Notes"}
        series:
          type: array
          items:
            allOf: [{$ref: "#/components/schemas/Valuation"}]
            required: [date]
            properties: {date: {$ref: "#/components/schemas/Day"}}
    BondRequest:
      type: object
      required: [settlementDate, maturityDate, couponRate, frequency, dayCount]
      oneOf: [{required: [yield]}, {required: [price]}]
      properties:
        settlementDate: {$ref: "#/components/schemas/Day"}
        maturityDate: {$ref: "#/components/schemas/Day"}
        couponRate: {$ref: "#/components/schemas/Amount"}
        frequency: {$ref: "#/components/schemas/Amount"}
        dayCount: {$ref: "#/components/schemas/Name"}
        yield: {$ref: "#/components/schemas/Amount"}
        price: {$ref: "#/components/schemas/Amount", description: Clean.}
        face: {$ref: "#/components/schemas/Amount", default: 100}
        bumpBasisPoints: {$ref: "#/components/schemas/Amount", default: 1}
        datedDate: {$ref: "#/components/schemas/DayOrNull"}
        firstCouponDate: {$ref: "#/components/schemas/DayOrNull"}
        lastCouponDate: {$ref: "#/components/schemas/DayOrNull"}
        redemption: {$ref: "#/components/schemas/Amount"}
        yieldConvention: {$ref: "#/components/schemas/Name"}
    BondConvexity:
      type: object
      required: [convexity, version]
      properties:
        convexity: {$ref: "#/components/schemas/Figure"}
        version: {type: string}
        diagnostics: {$ref: "#/components/schemas/Notes"}
    BondDuration:
      allOf: [{$ref: "#/components/schemas/BondConvexity"}]
      required: [macaulayDuration, modifiedDuration, pv01, dv01]
      properties:
        macaulayDuration: {$ref: "#/components/schemas/Figure"}
        modifiedDuration: {$ref: "#/components/schemas/Figure"}
        pv01: {$ref: "#/components/schemas/Figure", description: Per 100 face.}
        dv01: {$ref: "#/components/schemas/Figure", description: For the request's face.}
    BondRisk:
      allOf: [{$ref: "#/components/schemas/BondDuration"}]
      required: [effectiveDuration, effectiveConvexity, bumpBasisPoints]
      properties:
        effectiveDuration: {$ref: "#/components/schemas/Figure"}
        effectiveConvexity: {$ref: "#/components/schemas/Figure"}
        bumpBasisPoints: {type: number}
        yv01: {$ref: "#/components/schemas/Figure"}
        yield: {$ref: "#/components/schemas/Figure"}
        cleanPrice: {$ref: "#/components/schemas/Figure"}
        dirtyPrice: {$ref: "#/components/schemas/Figure"}
        accrued: {$ref: "#/components/schemas/Figure"}

    # Output, which asyncapi.yaml shares

    Header:
      type: object
      required: [kind, seq, time, date]
      properties:
        kind: {type: string}
        seq: {type: integer, description: The last input that the message reflects.}
        time: {$ref: "#/components/schemas/TimeOrNull", description: That input's stream time.}
        date: {$ref: "#/components/schemas/DayOrNull", description: The valuation date.}
        epoch: {type: string, description: Names the log that seq counts in.}
        next: {type: string, description: "Only in a page of a NATS reply: the cursor of the page after it."}
    Risk:
      type: object
      required:
        - ytm
        - z_spread
        - dv01
        - cs01
        - duration_macaulay
        - duration_modified
        - duration_effective
        - spread_duration
        - convexity
        - dts
        - krd
      properties:
        ytm: {$ref: "#/components/schemas/Figure"}
        z_spread: {$ref: "#/components/schemas/Figure"}
        dv01: {$ref: "#/components/schemas/Figure"}
        cs01: {$ref: "#/components/schemas/Figure"}
        duration_macaulay: {$ref: "#/components/schemas/Figure"}
        duration_modified: {$ref: "#/components/schemas/Figure"}
        duration_effective: {$ref: "#/components/schemas/Figure"}
        spread_duration: {$ref: "#/components/schemas/Figure"}
        convexity: {$ref: "#/components/schemas/Figure"}
        dts: {$ref: "#/components/schemas/Figure"}
        krd: {$ref: "#/components/schemas/Ladder"}
    # Generated from the table of measures by: go test ./messages -run Schema -update
    RollupMeasures:
      type: object
      required:
        - mv
        - gross_mv
        - dv01
        - cs01
        - duration_macaulay
        - duration_modified
        - duration_effective
        - spread_duration
        - convexity
        - ytm
        - z_spread
        - dts
        - ytw
        - oas
        - krd
        - kr01
      properties:
        mv: {$ref: "#/components/schemas/Figure", title: Value, x-unit: money, x-sum: total}
        gross_mv: {$ref: "#/components/schemas/Figure", title: Gross value, x-unit: money, x-sum: gross}
        dv01: {$ref: "#/components/schemas/Figure", title: DV01, x-unit: money, x-sum: total}
        cs01: {$ref: "#/components/schemas/Figure", title: CS01, x-unit: money, x-sum: total}
        duration_macaulay: {$ref: "#/components/schemas/Figure", title: Macaulay duration, x-unit: years, x-sum: mean}
        duration_modified: {$ref: "#/components/schemas/Figure", title: Modified duration, x-unit: years, x-sum: duration}
        duration_effective: {$ref: "#/components/schemas/Figure", title: Effective duration, x-unit: years, x-sum: duration}
        spread_duration: {$ref: "#/components/schemas/Figure", title: Spread duration, x-unit: years, x-sum: duration}
        convexity: {$ref: "#/components/schemas/Figure", title: Convexity, x-unit: years², x-sum: ratio}
        ytm: {$ref: "#/components/schemas/Figure", title: Yield, x-unit: rate, x-sum: mean}
        z_spread: {$ref: "#/components/schemas/Figure", title: Z-spread, x-unit: spread, x-sum: mean}
        dts: {$ref: "#/components/schemas/Figure", title: DTS, x-unit: years × bp, x-sum: mean}
        ytw: {$ref: "#/components/schemas/Figure", title: Yield to worst, x-unit: rate, x-sum: mean}
        oas: {$ref: "#/components/schemas/Figure", title: OAS, x-unit: spread, x-sum: mean}
        krd: {$ref: "#/components/schemas/Ladder", title: KRD, x-unit: years, x-sum: duration}
        kr01: {$ref: "#/components/schemas/Ladder", title: KR01, x-unit: money, x-sum: total}
    # End of what is generated.
    Rollup:
      allOf: [{$ref: "#/components/schemas/RollupMeasures"}]
      required: [positions, unpriced, by_curve, flags]
      properties:
        positions: {type: integer}
        unpriced: {type: integer, description: Positions that the sums leave out.}
        by_curve:
          type: object
          description: Each kr01 is for a move of that curve alone. A bond's dv01 is under the curve that discounts it. par_kr01 is only in detail.
          additionalProperties:
            type: object
            properties: {dv01: {$ref: "#/components/schemas/Figure"}, kr01: {$ref: "#/components/schemas/Ladder"}, par_kr01: {$ref: "#/components/schemas/Ladder"}}
        flags: {$ref: "#/components/schemas/Counts"}
        coverage: {$ref: "#/components/schemas/Coverage"}
    Coverage:
      type: object
      description: The shares of gross_mv that are valued by their own terms, by a stated duration, and at a price alone.
      required: [modelled, approximated, no_risk]
      properties:
        modelled: {$ref: "#/components/schemas/Figure"}
        approximated: {$ref: "#/components/schemas/Figure"}
        no_risk: {$ref: "#/components/schemas/Figure"}
    PortfolioRisk:
      allOf: [{$ref: "#/components/schemas/Header"}, {$ref: "#/components/schemas/Rollup"}, {$ref: "#/components/schemas/Family"}]
      required: [portfolio, currency, groups]
      properties:
        kind: {const: portfolio}
        portfolio: {type: string}
        currency: {type: string}
        groups:
          type: array
          items:
            allOf: [{$ref: "#/components/schemas/Rollup"}, {$ref: "#/components/schemas/DefaultRisk"}]
            required: [key, ctr_dv01]
            properties: {key: {$ref: "#/components/schemas/Labels"}, ctr_dv01: {$ref: "#/components/schemas/Figure"}}
        limits: {type: array, items: {$ref: "#/components/schemas/LimitUse"}}
        active: {$ref: "#/components/schemas/Active"}
    Family:
      type: object
      description: A parent's figures take in its children's, so add up only portfolios that have no parent.
      properties: {parent: {type: string}, children: {type: array, items: {type: string}}}
    Active:
      type: object
      description: The portfolio's figures less its benchmark's, whose amounts are first scaled to the portfolio's value.
      required: [benchmark, dv01, duration_modified, krd, groups]
      properties:
        benchmark: {type: string}
        dv01: {$ref: "#/components/schemas/Figure"}
        cs01: {$ref: "#/components/schemas/Figure"}
        duration_macaulay: {$ref: "#/components/schemas/Figure"}
        duration_modified: {$ref: "#/components/schemas/Figure"}
        duration_effective: {$ref: "#/components/schemas/Figure"}
        spread_duration: {$ref: "#/components/schemas/Figure"}
        convexity: {$ref: "#/components/schemas/Figure"}
        ytw: {$ref: "#/components/schemas/Figure"}
        oas: {$ref: "#/components/schemas/Figure"}
        dts: {$ref: "#/components/schemas/Figure"}
        krd: {$ref: "#/components/schemas/Ladder"}
        kr01: {$ref: "#/components/schemas/Ladder"}
        groups:
          type: [array, "null"]
          items:
            type: object
            required: [key, weight, duration_contribution]
            properties:
              key: {$ref: "#/components/schemas/Labels"}
              weight: {$ref: "#/components/schemas/Figure"}
              duration_contribution: {$ref: "#/components/schemas/Figure"}
        benchmark_unpriced: {type: integer}
        benchmark_flags: {$ref: "#/components/schemas/Counts"}
    DefaultRisk:
      type: object
      description: Only in detail, and only of credit bonds.
      properties:
        expected_loss: {$ref: "#/components/schemas/Figure", description: Over one year; a loss is positive.}
        jump_to_default: {$ref: "#/components/schemas/Figure", description: The recovery less the value; a loss is negative.}
    LimitUse:
      type: object
      required: [limit, measure, min, max, value, used, breached]
      properties:
        portfolio: {type: string, description: Absent inside that portfolio's own message.}
        limit: {type: string}
        measure: {type: string}
        key: {type: string}
        group: {$ref: "#/components/schemas/Labels"}
        min: {$ref: "#/components/schemas/Figure"}
        max: {$ref: "#/components/schemas/Figure"}
        value: {$ref: "#/components/schemas/Figure"}
        used: {$ref: "#/components/schemas/Figure"}
        breached: {type: boolean}
        unmatched: {const: true, description: "Present if no instrument of the book has some value of the group, or an active limit has no benchmark."}
        active: {const: true, description: Present if the value is less the benchmark's.}
    InstrumentRisk:
      allOf: [{$ref: "#/components/schemas/Header"}, {$ref: "#/components/schemas/Risk"}, {$ref: "#/components/schemas/ByType"}]
      required: [instrument, settlement, clean_price, dirty_price, accrued, curve_extrapolated, flags, price_time, mark_source]
      properties:
        kind: {const: instrument}
        instrument: {type: string}
        settlement: {$ref: "#/components/schemas/DayOrNull"}
        clean_price: {$ref: "#/components/schemas/Figure"}
        dirty_price: {$ref: "#/components/schemas/Figure"}
        accrued: {$ref: "#/components/schemas/Figure"}
        curve_extrapolated: {type: boolean}
        flags: {$ref: "#/components/schemas/Codes"}
        price_time: {$ref: "#/components/schemas/TimeOrNull"}
        mark_source: {enum: [quoted, implied, null]}
        value: {$ref: "#/components/schemas/Figure", description: A swap's.}
        par_rate: {$ref: "#/components/schemas/Figure"}
        assumed_fixing: {$ref: "#/components/schemas/Day", description: "That day's has not come, and the one before stands in."}
        cheapest: {type: string, description: A future's deliverable with the highest implied repo.}
        kr01: {$ref: "#/components/schemas/Ladder", description: A swap's or a future's.}
    Detail:
      type: object
      allOf: [{$ref: "#/components/schemas/DefaultRisk"}]
      properties:
        nominal_spread: {$ref: "#/components/schemas/Figure"}
        g_spread: {$ref: "#/components/schemas/Figure"}
        i_spread: {$ref: "#/components/schemas/Figure"}
        asw: {$ref: "#/components/schemas/Figure"}
        convexity_effective: {$ref: "#/components/schemas/Figure"}
        dollar_duration: {$ref: "#/components/schemas/Figure"}
        krd_residual: {$ref: "#/components/schemas/Figure"}
        dm01: {$ref: "#/components/schemas/Figure"}
        bei01: {$ref: "#/components/schemas/Figure"}
        inflation_dv01: {$ref: "#/components/schemas/Figure"}
        option_value: {$ref: "#/components/schemas/Figure"}
        vega: {$ref: "#/components/schemas/Figure"}
        par_kr01: {$ref: "#/components/schemas/Ladder"}
        forward01: {$ref: "#/components/schemas/Ladder"}
        horizon:
          type: [object, "null"]
          properties:
            date: {$ref: "#/components/schemas/DayOrNull"}
            accrual_carry: {$ref: "#/components/schemas/Figure"}
            funding: {$ref: "#/components/schemas/Figure"}
            roll_down: {$ref: "#/components/schemas/Figure"}
            carry: {$ref: "#/components/schemas/Figure"}
            total_return: {$ref: "#/components/schemas/Figure"}
            breakeven_bp: {$ref: "#/components/schemas/Figure"}
        cashflows:
          type: [array, "null"]
          items:
            type: object
            properties:
              date: {$ref: "#/components/schemas/Day"}
              amount: {$ref: "#/components/schemas/Figure"}
              value: {$ref: "#/components/schemas/Figure"}
              duration_contribution: {$ref: "#/components/schemas/Figure"}
              dv01: {$ref: "#/components/schemas/Figure"}
    InstrumentDetail:
      allOf: [{$ref: "#/components/schemas/InstrumentRisk"}, {$ref: "#/components/schemas/Detail"}]
      properties:
        name: {type: string}
        type: {type: string}
        currency: {type: string}
        curve: {type: string}
        maturity: {$ref: "#/components/schemas/DayOrNull"}
        meta: {$ref: "#/components/schemas/Labels"}
        yv01: {$ref: "#/components/schemas/Figure"}
        breakeven_inflation: {$ref: "#/components/schemas/Figure"}
        option_cost: {$ref: "#/components/schemas/Figure"}
        duration_up: {$ref: "#/components/schemas/Figure"}
        duration_down: {$ref: "#/components/schemas/Figure"}
        workout_date: {$ref: "#/components/schemas/Day"}
        hazard_rate: {$ref: "#/components/schemas/Figure"}
        recovery: {$ref: "#/components/schemas/Figure"}
        terms: {$ref: "#/components/schemas/AnyEvent", description: The instrument event that gives its terms as they stand.}
        holders:
          type: array
          items: {type: object, required: [portfolio, face], properties: {portfolio: {type: string}, face: {type: number}}}
        basket:
          type: object
          description: A future's, by deliverable.
          additionalProperties:
            type: object
            properties:
              conversion_factor: {$ref: "#/components/schemas/Figure"}
              gross_basis: {$ref: "#/components/schemas/Figure"}
              net_basis: {$ref: "#/components/schemas/Figure"}
              implied_repo: {$ref: "#/components/schemas/Figure"}
    PortfolioDetail:
      allOf: [{$ref: "#/components/schemas/PortfolioRisk"}, {$ref: "#/components/schemas/Detail"}]
      required: [holdings]
      properties:
        detail_missing: {$ref: "#/components/schemas/Counts"}
        holdings: {type: array, items: {$ref: "#/components/schemas/Holding"}}
        closed_holdings: {type: array, items: {$ref: "#/components/schemas/Holding"}, description: Those that are no longer held and have a part in the day's P&L.}
    Holding:
      allOf: [{$ref: "#/components/schemas/DefaultRisk"}]
      type: object
      required: [instrument, face, mv, dv01, flags]
      properties:
        instrument: {type: string}
        face: {$ref: "#/components/schemas/Figure"}
        type: {type: string}
        currency: {type: string}
        maturity: {$ref: "#/components/schemas/DayOrNull"}
        meta: {$ref: "#/components/schemas/Labels"}
        clean_price: {$ref: "#/components/schemas/Figure"}
        ytm: {$ref: "#/components/schemas/Figure"}
        z_spread: {$ref: "#/components/schemas/Figure"}
        mv: {$ref: "#/components/schemas/Figure"}
        dv01: {$ref: "#/components/schemas/Figure"}
        cs01: {$ref: "#/components/schemas/Figure"}
        duration_modified: {$ref: "#/components/schemas/Figure"}
        duration_effective: {$ref: "#/components/schemas/Figure"}
        spread_duration: {$ref: "#/components/schemas/Figure"}
        convexity: {$ref: "#/components/schemas/Figure"}
        kr01: {$ref: "#/components/schemas/Ladder"}
        ctr_dv01: {$ref: "#/components/schemas/Figure"}
        ctr_duration: {$ref: "#/components/schemas/Figure"}
        duration_contribution: {$ref: "#/components/schemas/Figure"}
        flags: {$ref: "#/components/schemas/Codes"}
        name: {type: string}
        ytw: {$ref: "#/components/schemas/Figure"}
        oas: {$ref: "#/components/schemas/Figure"}
        price_time: {$ref: "#/components/schemas/TimeOrNull"}
        mark_source: {enum: [quoted, implied, null]}
        dollar_convexity: {$ref: "#/components/schemas/Figure"}
        portfolio: {type: string, description: "The one that holds it, in the answer about a parent."}
        convention: {type: string}
        maturity_bucket: {type: string}
        workout_bucket: {type: string}
        coupon_rate: {$ref: "#/components/schemas/Figure"}
        hazard_rate: {$ref: "#/components/schemas/Figure"}
        pnl: {$ref: "#/components/schemas/Figure"}
        pnl_by_effect: {$ref: "#/components/schemas/Effects"}
    Effects:
      type: object
      required: [income, roll, curve, spread, fx, selection, total]
      properties:
        income: {$ref: "#/components/schemas/Figure"}
        roll: {$ref: "#/components/schemas/Figure"}
        curve: {$ref: "#/components/schemas/Figure"}
        spread: {$ref: "#/components/schemas/Figure"}
        fx: {$ref: "#/components/schemas/Figure"}
        selection: {$ref: "#/components/schemas/Figure"}
        total: {$ref: "#/components/schemas/Figure"}
    Explained:
      type: object
      required: [opening_mv, amount, bps, dv01, sdv01]
      properties:
        opening_mv: {$ref: "#/components/schemas/Figure"}
        opening_gross_mv: {$ref: "#/components/schemas/Figure"}
        amount: {$ref: "#/components/schemas/Effects"}
        bps: {$ref: "#/components/schemas/Effects"}
        curve_by_key_rate: {$ref: "#/components/schemas/Ladder"}
        curve_convexity: {$ref: "#/components/schemas/Figure"}
        cash: {$ref: "#/components/schemas/Figure"}
        dv01: {$ref: "#/components/schemas/Figure"}
        sdv01: {$ref: "#/components/schemas/Figure"}
        unpriced: {type: integer}
        opening_dv01: {$ref: "#/components/schemas/Figure"}
        dv01_change:
          type: [object, "null"]
          description: With opening_dv01, its parts add up to dv01.
          required: [time, market, trades]
          properties:
            time: {$ref: "#/components/schemas/Figure"}
            market: {$ref: "#/components/schemas/Figure"}
            trades: {$ref: "#/components/schemas/Figure"}
    Attribution:
      allOf: [{$ref: "#/components/schemas/Header"}, {$ref: "#/components/schemas/Explained"}, {$ref: "#/components/schemas/Family"}]
      required: [portfolio, from, groups]
      properties:
        kind: {const: attribution}
        portfolio: {type: string}
        currency: {type: string}
        from: {$ref: "#/components/schemas/DayOrNull"}
        final: {type: boolean}
        restated: {type: boolean, description: It replaces a final one of the same date.}
        benchmark: {type: string}
        active_bps: {$ref: "#/components/schemas/Effects"}
        benchmark_unpriced: {type: integer}
        groups:
          type: array
          items:
            allOf: [{$ref: "#/components/schemas/Explained"}]
            required: [key]
            properties: {key: {$ref: "#/components/schemas/Labels"}}
    Closes:
      type: object
      required: [portfolio, from, until, closes]
      properties:
        portfolio: {type: string}
        from: {$ref: "#/components/schemas/Day"}
        until: {$ref: "#/components/schemas/Day"}
        closes: {type: array, items: {$ref: "#/components/schemas/Attribution"}}
        tracking_error: {$ref: "#/components/schemas/Figure", description: The standard deviation of their active returns × √252.}
    Search:
      allOf: [{$ref: "#/components/schemas/Header"}]
      required: [total, instruments]
      properties:
        kind: {const: search}
        total: {type: integer}
        instruments:
          type: array
          items:
            type: object
            properties: {instrument: {type: string}, name: {type: string}, type: {type: string}, maturity: {$ref: "#/components/schemas/DayOrNull"}}
    Trades:
      allOf: [{$ref: "#/components/schemas/Header"}]
      required: [total, trades]
      properties:
        kind: {const: trades}
        total: {type: integer}
        trades:
          type: array
          items:
            type: object
            properties:
              id: {type: string}
              received: {type: string, format: date-time}
              trade_date: {$ref: "#/components/schemas/DayOrNull"}
              portfolio: {type: string}
              instrument: {type: string}
              face: {type: number}
              price: {$ref: "#/components/schemas/Figure"}
              cancelled: {type: boolean}
    Diagnostic:
      allOf: [{$ref: "#/components/schemas/Header"}]
      required: [code, severity, status, message]
      properties:
        kind: {const: diagnostic}
        code: {type: string}
        severity: {enum: [info, warning, error]}
        status: {enum: [raised, cleared]}
        message: {type: string}
        instrument: {type: string}
        portfolio: {type: string}
        curve: {type: string}
        currency: {type: string}
        limit: {type: string}
        field: {type: string}
        index: {type: integer}
        file: {type: string, description: Only for a file that is being tried.}
        line: {type: integer}
    Heartbeat:
      allOf: [{$ref: "#/components/schemas/Header"}]
      required: [processor, shard, shards, role, ready, last_seq, lag_seconds]
      properties:
        kind: {const: status}
        processor: {type: string}
        shard: {type: integer}
        shards: {type: integer}
        role: {enum: [primary, standby]}
        ready: {type: boolean}
        last_seq: {type: integer}
        lag_seconds: {type: number}
        snapshot_seq: {type: integer}
        snapshot_time: {$ref: "#/components/schemas/TimeOrNull"}
        pinned: {type: boolean, description: The valuation date does not follow the stream's time.}
        trouble: {type: string, description: "Why the broker has no room for events or output, if it has none."}
        missing_messages: {type: integer, description: "How many the log's history lacks, if any. The book has what they did."}
    Status:
      type: object
      required: [live, reason, time, as_of, age_seconds, processors]
      properties:
        live: {type: boolean}
        reason: {type: [string, "null"], description: Why the figures are not live.}
        time: {type: string, format: date-time, description: The server's clock.}
        as_of: {$ref: "#/components/schemas/TimeOrNull", description: When the figures were last known to be current.}
        age_seconds: {$ref: "#/components/schemas/Figure"}
        processors: {type: array, items: {$ref: "#/components/schemas/Heartbeat"}}
    Limits:
      allOf: [{$ref: "#/components/schemas/Header"}]
      required: [limits]
      properties:
        kind: {const: limits}
        limits: {type: array, items: {$ref: "#/components/schemas/LimitUse"}}
    Curves:
      allOf: [{$ref: "#/components/schemas/Header"}]
      required: [curves]
      properties:
        kind: {const: curves}
        curves:
          type: array
          items:
            type: object
            required: [curve, type, nodes, zero, opening_zero]
            properties:
              curve: {type: string}
              type: {enum: [zero, par, swap, bonds]}
              convention: {type: string}
              instruments: {type: array, items: {type: string}}
              failed: {type: string, description: "Why its latest quotes gave no curve, so that this is the last good one."}
              compounding: {type: string}
              received: {type: string, format: date-time}
              stale: {type: boolean}
              nodes: {$ref: "#/components/schemas/Ladder", description: "As they were sent or, for a curve of bonds, its zero rates by date."}
              zero: {$ref: "#/components/schemas/Ladder", description: At the key rates.}
              opening_zero: {$ref: "#/components/schemas/Ladder", description: The same at the last close.}
    History:
      type: object
      required: [epoch, first_seq, first_time, last_seq, last_time, trimmed]
      properties:
        epoch: {type: string}
        first_seq: {type: integer}
        first_time: {$ref: "#/components/schemas/TimeOrNull", description: Null if the log is empty.}
        last_seq: {type: integer}
        last_time: {$ref: "#/components/schemas/TimeOrNull"}
        trimmed: {type: boolean, description: Earlier steps have been removed.}
        moment: {$ref: "#/components/schemas/Header", description: "With at: the last step that the moment includes."}
    Intraday:
      allOf: [{$ref: "#/components/schemas/Header"}]
      required: [portfolio, currency, interval_seconds, partial, points]
      properties:
        kind: {const: intraday}
        portfolio: {type: string}
        currency: {type: string}
        interval_seconds: {type: number, description: It starts at 1 and doubles as the day fills up.}
        partial: {type: boolean, description: The start of the day is missing. Asking again may fill it in from the log.}
        points:
          type: array
          description: The first value, one or more for each interval in which it changed, and the latest.
          items:
            type: object
            required: [time, dv01]
            properties: {time: {type: string, format: date-time}, dv01: {$ref: "#/components/schemas/Figure"}}

    # What is written to the log

    AnyEvent: {type: object, required: [kind], properties: {kind: {type: string}}, additionalProperties: true}
    Receipt:
      type: object
      required: [events, notes]
      properties:
        seq: {type: integer, description: Of the last message. Figures of this seq or a later one reflect them all.}
        first_seq: {type: integer}
        events: {$ref: "#/components/schemas/Counts", description: By kind.}
        notes: {$ref: "#/components/schemas/Lines"}
    FileReceipt:
      allOf: [{$ref: "#/components/schemas/Receipt"}]
      description: A token that may not read gets no portfolios and no diagnostics.
      required: [dry_run, date_before, date, pinned, portfolios, raised, diagnostics]
      properties:
        dry_run: {type: boolean}
        date_before: {$ref: "#/components/schemas/DayOrNull"}
        date: {$ref: "#/components/schemas/DayOrNull"}
        pinned: {type: boolean}
        portfolios:
          type: array
          description: The first 50 that the file names.
          items:
            type: object
            properties: {portfolio: {type: string}, before: {$ref: "#/components/schemas/Totals"}, after: {$ref: "#/components/schemas/Totals"}}
        raised: {$ref: "#/components/schemas/Counts", description: The diagnostics by code.}
        diagnostics: {type: array, items: {$ref: "#/components/schemas/Diagnostic"}, description: The first five of each code.}
    Totals:
      type: [object, "null"]
      properties:
        currency: {type: string}
        positions: {type: integer}
        unpriced: {type: integer}
        mv: {$ref: "#/components/schemas/Figure"}
        dv01: {$ref: "#/components/schemas/Figure"}
        duration_modified: {$ref: "#/components/schemas/Figure"}
