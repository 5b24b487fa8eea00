asyncapi: 3.0.0
info:
  title: keyrate subjects
  version: "1"
  description: >-
    What the processor reads and publishes on NATS. --prefix replaces "keyrate". A payload is MessagePack or JSON, told
    apart by its first byte, with the same field names. In a subject, an id's bytes outside A-Za-z0-9_- are
    percent-encoded. Messages may gain fields. The schemas that HTTP shares are in openapi.yaml.
defaultContentType: application/msgpack
servers:
  embedded: {host: "127.0.0.1:4222", protocol: nats}

channels:
  input:
    address: keyrate.in.{kind}
    description: The one ordered log, in the stream KEYRATE_IN. More words may follow the kind. An array of events is one step.
    parameters:
      kind: {enum: [instrument, price, curve, position, portfolio, trade, clock, pulse, settings, fx, fixing, limit]}
    messages:
      instrument: {payload: {oneOf: [{$ref: "#/components/schemas/InstrumentEvent"}, {type: array, items: {$ref: "#/components/schemas/InstrumentEvent"}}]}}
      price: {payload: {oneOf: [{$ref: "#/components/schemas/PriceEvent"}, {type: array, items: {$ref: "#/components/schemas/PriceEvent"}}]}}
      curve: {payload: {oneOf: [{$ref: "#/components/schemas/CurveEvent"}, {type: array, items: {$ref: "#/components/schemas/CurveEvent"}}]}}
      position: {payload: {oneOf: [{$ref: "#/components/schemas/PositionEvent"}, {type: array, items: {$ref: "#/components/schemas/PositionEvent"}}]}}
      portfolio: {payload: {oneOf: [{$ref: "#/components/schemas/PortfolioEvent"}, {type: array, items: {$ref: "#/components/schemas/PortfolioEvent"}}]}}
      trade: {payload: {oneOf: [{$ref: "#/components/schemas/TradeEvent"}, {type: array, items: {$ref: "#/components/schemas/TradeEvent"}}]}}
      clock: {payload: {oneOf: [{$ref: "#/components/schemas/ClockEvent"}, {type: array, items: {$ref: "#/components/schemas/ClockEvent"}}]}}
      pulse: {payload: {oneOf: [{$ref: "#/components/schemas/PulseEvent"}, {type: array, items: {$ref: "#/components/schemas/PulseEvent"}}]}}
      settings: {payload: {oneOf: [{$ref: "#/components/schemas/SettingsEvent"}, {type: array, items: {$ref: "#/components/schemas/SettingsEvent"}}]}}
      fx: {payload: {oneOf: [{$ref: "#/components/schemas/FXEvent"}, {type: array, items: {$ref: "#/components/schemas/FXEvent"}}]}}
      fixing: {payload: {oneOf: [{$ref: "#/components/schemas/FixingEvent"}, {type: array, items: {$ref: "#/components/schemas/FixingEvent"}}]}}
      limit: {payload: {oneOf: [{$ref: "#/components/schemas/LimitEvent"}, {type: array, items: {$ref: "#/components/schemas/LimitEvent"}}]}}
  portfolio:
    address: keyrate.risk.portfolio.{id}
    description: The stream KEYRATE_RISK keeps the latest message of each subject.
    parameters: {id: {}}
    messages:
      portfolio: {headers: &headers {$ref: "#/components/schemas/Headers"}, payload: {$ref: "openapi.yaml#/components/schemas/PortfolioRisk"}}
  instrument:
    address: keyrate.risk.instrument.{id}
    description: Per 100 face, and only with --instruments.
    parameters: {id: {}}
    messages:
      instrument: {headers: *headers, payload: {$ref: "openapi.yaml#/components/schemas/InstrumentRisk"}}
  attribution:
    address: keyrate.risk.attribution.{id}
    description: A portfolio's P&L since the last close, by cause.
    parameters: {id: {}}
    messages:
      attribution: {headers: *headers, payload: {$ref: "openapi.yaml#/components/schemas/Attribution"}}
  close:
    address: keyrate.risk.close.{id}.{date}
    description: A day's final attribution.
    parameters: {id: {}, date: {description: YYYY-MM-DD.}}
    messages:
      attribution: {headers: *headers, payload: {$ref: "openapi.yaml#/components/schemas/Attribution"}}
  diagnostic:
    address: keyrate.diag.{code}.{id}
    description: In the stream KEYRATE_DIAG, in order.
    parameters: {code: {}, id: {description: "What the diagnostic is about, or _."}}
    messages:
      diagnostic: {headers: *headers, payload: {$ref: "openapi.yaml#/components/schemas/Diagnostic"}}
  heartbeat:
    address: keyrate.status.{shard}
    description: From each processor every second. No stream keeps it.
    parameters: {shard: {}}
    messages:
      status: {headers: *headers, payload: {$ref: "openapi.yaml#/components/schemas/Heartbeat"}}
  query:
    address: keyrate.query.{name}
    description: >-
      Requests in JSON or MessagePack, each answered in its own encoding; "diagnostics" takes JSON alone. The query
      "status" has no reply, and makes every processor send its heartbeat.
    parameters:
      name: {enum: [instrument, portfolio, attribution, curves, limits, trades, search, known, diagnostics, status, whatif, hedge, irr]}
    messages:
      instrument:
        contentType: application/json
        payload: {allOf: [{$ref: "#/components/schemas/Horizon"}], required: [instrument], properties: {instrument: {type: string}}}
      portfolio:
        contentType: application/json
        payload: {allOf: [{$ref: "#/components/schemas/Horizon"}], required: [portfolio], properties: {portfolio: {type: string}, brief: {type: boolean}, by_quote: {type: boolean}, group_by: &groupBy {type: [string, array]}}}
      attribution: {contentType: application/json, payload: {type: object, required: [portfolio], properties: {portfolio: {type: string}, group_by: *groupBy}}}
      trades: {contentType: application/json, payload: {type: object, properties: {portfolio: {type: string}}}}
      search: {contentType: application/json, payload: {type: object, required: [text], properties: {text: {type: string}}}}
      curves: {contentType: application/json, payload: {type: object}}
      limits: {contentType: application/json, payload: {type: object}}
      known: {contentType: application/json, payload: {type: object, properties: {instruments: {type: array, maxItems: 10000, items: {type: string}}}}}
      diagnostics: {contentType: application/json, payload: {type: object, properties: {offset: {type: integer}}}}
      status: {contentType: application/json, payload: {type: object}}
      page: {contentType: application/json, payload: {type: object, required: [cursor], properties: {cursor: {type: string}}}}
      whatif: {contentType: application/json, payload: {$ref: "analysis.yaml#/components/schemas/WhatIfRequest"}}
      hedge: {contentType: application/json, payload: {$ref: "analysis.yaml#/components/schemas/HedgeRequest"}}
      irr: {contentType: application/json, payload: {$ref: "analysis.yaml#/components/schemas/IRRRequest"}}
  reply:
    address: null
    description: >-
      The reply to the query of the same name, on the request's inbox. A long one comes in pages: send a page's "next"
      as the cursor, on the same subject and within a minute, for the header again and more of each list.
    messages:
      instrument: {contentType: application/json, payload: {$ref: "openapi.yaml#/components/schemas/InstrumentDetail"}}
      portfolio: {contentType: application/json, payload: {$ref: "openapi.yaml#/components/schemas/PortfolioDetail"}}
      attribution: {contentType: application/json, payload: {$ref: "openapi.yaml#/components/schemas/Attribution"}}
      curves: {contentType: application/json, payload: {$ref: "openapi.yaml#/components/schemas/Curves"}}
      limits: {contentType: application/json, payload: {$ref: "openapi.yaml#/components/schemas/Limits"}}
      trades: {contentType: application/json, payload: {$ref: "openapi.yaml#/components/schemas/Trades"}}
      search: {contentType: application/json, payload: {$ref: "openapi.yaml#/components/schemas/Search"}}
      known:
        contentType: application/json
        payload:
          allOf: [{$ref: "openapi.yaml#/components/schemas/Header"}]
          required: [instruments]
          properties:
            instruments: {type: array, items: {type: string}}
            derivatives: {type: object, additionalProperties: {enum: [swap, future]}}
            curve_bonds: {type: array, items: {type: string}}
      diagnostics:
        contentType: application/json
        headers: {type: object, properties: {Keyrate-Total: {type: string, description: How many stand. Ask again with an offset for the rest.}}}
        payload: {type: array, items: {$ref: "openapi.yaml#/components/schemas/Diagnostic"}}
      whatif: {contentType: application/json, payload: {$ref: "analysis.yaml#/components/schemas/WhatIf"}}
      hedge: {contentType: application/json, payload: {$ref: "analysis.yaml#/components/schemas/Hedge"}}
      irr: {contentType: application/json, payload: {$ref: "analysis.yaml#/components/schemas/IRR"}}
      refusal: {contentType: application/json, payload: {$ref: "openapi.yaml#/components/schemas/Problem"}}

operations:
  readInput: {action: receive, channel: {$ref: "#/channels/input"}}
  publishPortfolio: {action: send, channel: {$ref: "#/channels/portfolio"}}
  publishInstrument: {action: send, channel: {$ref: "#/channels/instrument"}}
  publishAttribution: {action: send, channel: {$ref: "#/channels/attribution"}}
  publishClose: {action: send, channel: {$ref: "#/channels/close"}}
  publishDiagnostic: {action: send, channel: {$ref: "#/channels/diagnostic"}}
  publishHeartbeat: {action: send, channel: {$ref: "#/channels/heartbeat"}}
  answerQuery: {action: receive, channel: {$ref: "#/channels/query"}, reply: {channel: {$ref: "#/channels/reply"}}}

components:
  schemas:
    Headers:
      type: object
      required: [Content-Type]
      properties:
        Content-Type: {enum: [application/msgpack, application/json]}
    Horizon:
      type: object
      properties: {horizon: {type: string}, shift_bp: {type: number}, reinvest_rate: {type: number}}
    Event:
      type: object
      properties:
        kind: {type: string, description: "If given, it must be the subject's."}
        time: {type: string, format: date-time, description: When it was true at its source. A MessagePack timestamp also does.}
    InstrumentEvent:
      description: It needs a maturity, unless it is a patch of a bond that the book has, a perpetual, a future, cash or of type other. Its type may also be swap or future.
      allOf: [&event {$ref: "#/components/schemas/Event"}, {$ref: "openapi.yaml#/components/schemas/Terms"}]
      required: [id]
      properties:
        id: &id {$ref: "openapi.yaml#/components/schemas/Id"}
        patch: {type: boolean, description: "Change only the fields given, and merge meta by key."}
        contract: {type: string, examples: [ZT, Z3N, ZF, ZN, TN, TWE, ZB, UB, FGBS, FGBM, FGBL, FGBX, R]}
        delivery_month: {type: string, examples: [2026-06]}
        deliverables: {type: array, maxItems: 100, items: *id}
        repo_rate: {$ref: "openapi.yaml#/components/schemas/Amount"}
        delivery: {type: string, format: date}
        notional_coupon: {$ref: "openapi.yaml#/components/schemas/Amount"}
        assumed: {type: array, items: {type: string}, description: The fields of a patch that serve only a bond that is new.}
        as_of: &asOf {type: string, format: date, description: The date at whose close it was true. It gives way to what the book has of a later date.}
    PriceEvent:
      description: It has one of price, yield, yield_to_worst, z_spread, oas, discount_rate and discount_margin.
      allOf: [*event, {$ref: "openapi.yaml#/components/schemas/Quote"}]
      required: [instrument]
      properties: {instrument: *id, as_of: *asOf, close: {type: boolean, description: It corrects the mark of the last close.}}
    CurveEvent:
      description: It has nodes or, with the type bonds, instruments.
      allOf: [*event, {$ref: "openapi.yaml#/components/schemas/Curve"}]
      required: [id]
      properties: {patch: {type: boolean}, as_of: *asOf, instruments: {type: array, maxItems: 200, items: *id}}
    PositionEvent:
      allOf: [*event]
      required: [portfolio, instrument, face]
      properties:
        portfolio: *id
        instrument: *id
        face: &amount {$ref: "openapi.yaml#/components/schemas/Amount"}
        as_of: &closeOf {type: string, format: date, description: It is the holding at that day's close. Trades of later dates stay on top of it.}
    PortfolioEvent:
      allOf: [*event]
      required: [id]
      properties:
        id: *id
        currency: {type: string}
        as_of: *closeOf
        parent: &link {type: [string, integer], description: "A portfolio's id, or empty text for none."}
        benchmark: *link
        holdings: {type: array, items: {type: object, required: [instrument, face], properties: {instrument: *id, face: *amount}}}
    TradeEvent:
      allOf: [*event]
      required: [id, portfolio, instrument, face]
      properties:
        id: *id
        portfolio: *id
        instrument: *id
        face: *amount
        price: *amount
        version: *amount
        side: {type: string, examples: [buy, sell, receive, pay]}
        trade_date: {type: string, format: date, description: The valuation date that it belongs to. It moves no clock.}
    ClockEvent:
      description: With no fields, the date follows the stream's time as it last did.
      allOf: [*event]
      properties:
        date: {type: string, format: date}
        zone: {type: string}
        roll_at: {type: string}
        calendar: {type: string, examples: [none, weekends, US, SOFR, UK, TARGET, JP, CA]}
        history: {type: boolean, description: "The date never goes back, and does not pin a book that follows the stream and holds positions."}
        restart_pnl: {type: boolean, description: "Drop the open day's P&L, so that dates that have closed can close again."}
    SettingsEvent:
      allOf: [*event, {$ref: "openapi.yaml#/components/schemas/Solver"}, {$ref: "openapi.yaml#/components/schemas/OptionModel"}]
      properties:
        key_rates: {type: array, maxItems: 20, items: {type: string}}
        bump_bp: *amount
        group_by: {$ref: "openapi.yaml#/components/schemas/Groupings"}
        mark: {enum: [spread, price]}
        currency: {type: string}
        stale_price_after: {type: string, examples: [15m, "off"]}
        stale_curve_after: {type: string}
        price_jump: *amount
        quote_window: {type: string, examples: [250ms, "off"]}
        curve_jump_bp: *amount
        spread_jump_bp: *amount
        off_market: *amount
        govt_curve: &labels {$ref: "openapi.yaml#/components/schemas/Labels"}
        swap_curve: *labels
        funding_rate: *amount
        mortgage_spread: *amount
        recovery: *amount
    PulseEvent:
      allOf: [*event]
      properties: {lost: {type: string, description: "What a damaged log goes on without. `keyrate recover` writes it."}}
    FXEvent:
      allOf: [*event]
      required: [base, quote, rate]
      properties: {base: {type: string}, quote: {type: string}, rate: *amount, as_of: *asOf}
    FixingEvent:
      allOf: [*event, {$ref: "openapi.yaml#/components/schemas/Fixing"}]
    LimitEvent:
      description: With neither bound, it removes the limit.
      allOf: [*event]
      required: [id]
      properties: {id: *id, portfolio: *id, measure: {type: string}, key: {type: string}, group: *labels, min: *amount, max: *amount, active: {type: boolean}}
