openapi: 3.1.0
info:
  title: keyrate what-if, hedge and IRR
  version: "1"
  description: The requests and replies of the three queries, over HTTP and NATS alike. docs/whatif.md is the manual.
components:
  schemas:
    Figure: {$ref: "openapi.yaml#/components/schemas/Figure"}
    Remarks: {type: array, items: {type: string}, description: "What a reader should know before acting on the figures."}
    BasisPoints: {type: number, exclusiveMinimum: -10000, exclusiveMaximum: 10000}

    WhatIfRequest:
      type: object
      additionalProperties: false
      required: [portfolio]
      properties:
        portfolio: {type: string}
        trades: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/TrialTrade"}}
        instruments: {type: array, maxItems: 10000, items: {type: object}, description: "Instrument events for new swaps that the trades are in, as a hedge gives them."}
        shock: {$ref: "#/components/schemas/Shock"}
        holdings: {type: boolean, description: Give the shock's P&L by holding.}
        scenarios: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/Shock"}}
        scenario_risk: {type: boolean, description: Give each scenario's risk and breaches too; for up to 100.}
        history: {$ref: "#/components/schemas/History"}
    TrialTrade:
      type: object
      additionalProperties: false
      required: [instrument, face]
      properties:
        instrument: {type: string}
        face: {type: [number, string]}
        price: {type: [number, string, "null"], description: "Clean, as a number or in 32nds. The default is the mark."}
        kind: {const: trade}
        id: {type: string, description: Ignored; the trade is always a new one.}
        portfolio: {type: string, description: "If given, the request's."}
    RateMove:
      type: object
      properties:
        curve: {type: string, description: The default is every curve.}
        quotes: {type: boolean, description: "Move the curve's own nodes, par or zero, and build it again. On a shock, it also holds for its curves."}
        parallel_bp: {$ref: "#/components/schemas/BasisPoints"}
        key_rates_bp: {type: object, additionalProperties: {$ref: "#/components/schemas/BasisPoints"}}
        steepener_bp: {$ref: "#/components/schemas/BasisPoints", description: long rises by half of it and short falls by half.}
        flattener_bp: {$ref: "#/components/schemas/BasisPoints"}
        butterfly_bp: {$ref: "#/components/schemas/BasisPoints", description: belly rises by half of it and the wings fall by half.}
        short: {type: string, default: 2Y}
        belly: {type: string, default: 5Y}
        long: {type: string, default: 10Y}
    Shock:
      type: object
      allOf: [{$ref: "#/components/schemas/RateMove"}]
      unevaluatedProperties: false
      properties:
        name: {type: string}
        curves: {type: array, maxItems: 1000, items: {type: object, allOf: [{$ref: "#/components/schemas/RateMove"}], unevaluatedProperties: false}}
        spreads:
          type: array
          maxItems: 1000
          items:
            type: object
            additionalProperties: false
            properties:
              bp: {$ref: "#/components/schemas/BasisPoints"}
              instrument: {type: string}
              group: {type: object, additionalProperties: {type: string}}
              all: {type: boolean, description: Also the group's bonds that are not credit.}
        fx:
          type: object
          description: The share by which each currency rises against all others.
          additionalProperties: {type: number, exclusiveMinimum: -1, maximum: 1}
        days: {type: integer, minimum: 0, maximum: 54900}
    History:
      type: object
      additionalProperties: false
      required: [curves]
      properties:
        confidence: {type: array, maxItems: 20, default: [0.95, 0.99], items: {type: number, minimum: 0.5, exclusiveMaximum: 1}}
        max_gap_days: {type: integer, minimum: 0, default: 7}
        look_ahead: {type: boolean, description: Use the moves after the valuation date too.}
        curves:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [id, tenors, days]
            properties:
              id: {type: string}
              type: {enum: [zero, par, swap], default: zero}
              convention: {type: string, description: Of swap rates.}
              compounding: {type: string}
              interp: {type: string}
              coupon_freq: {type: integer}
              tenors: {type: array, minItems: 1, maxItems: 500, items: {type: string}}
              days:
                type: array
                items:
                  type: object
                  additionalProperties: false
                  required: [date, rates]
                  properties:
                    date: {type: string, format: date}
                    rates: {type: array, items: {$ref: "#/components/schemas/Figure"}, description: One for each tenor.}
    WhatIf:
      allOf: [{$ref: "openapi.yaml#/components/schemas/Header"}]
      required: [portfolio, currency, before, after, pnl, shock, breaches, trades, scenarios, var, history, left_out, notes]
      properties:
        kind: {const: whatif}
        portfolio: {type: string}
        currency: {type: string}
        before: {$ref: "openapi.yaml#/components/schemas/PortfolioRisk"}
        after: {$ref: "openapi.yaml#/components/schemas/PortfolioRisk"}
        pnl: {$ref: "#/components/schemas/Figure", description: "Of the trades against their marks, and of the shock."}
        shock: {oneOf: [{$ref: "#/components/schemas/Outcome"}, {type: "null"}]}
        breaches: {$ref: "#/components/schemas/Breaches"}
        trades:
          type: array
          items:
            type: object
            required: [instrument, face, price, cost, pnl]
            properties: {instrument: {type: string}, face: {type: number}, price: {type: number}, cost: {type: number}, pnl: {type: number}}
        holdings:
          type: array
          items: {type: object, required: [instrument, pnl], properties: {instrument: {type: string}, pnl: {$ref: "#/components/schemas/Figure"}}}
        scenarios: {type: array, items: {$ref: "#/components/schemas/Outcome"}}
        var:
          type: array
          items:
            type: object
            description: Losses are positive.
            required: [confidence, var, expected_shortfall, var_before_trades]
            properties:
              confidence: {type: number}
              var: {$ref: "#/components/schemas/Figure"}
              expected_shortfall: {$ref: "#/components/schemas/Figure"}
              var_before_trades: {$ref: "#/components/schemas/Figure"}
        history:
          type: array
          items:
            type: object
            required: [from, date, pnl]
            properties:
              from: {type: string, format: date}
              date: {type: string, format: date}
              pnl: {$ref: "#/components/schemas/Figure"}
              active_return: {$ref: "#/components/schemas/Figure", description: "Less the benchmark's, as a share of the value."}
        var_leaves_out: {type: array, items: {type: string}, description: "What a history does not move, and so is not in its VaR."}
        tracking_error: {$ref: "#/components/schemas/Figure", description: "A year's, with a history and a benchmark."}
        left_out:
          type: array
          items: {type: object, required: [instrument, reason], properties: {instrument: {type: string}, reason: {type: string, description: A diagnostic code.}}}
        notes: {$ref: "#/components/schemas/Remarks"}
    Outcome:
      type: object
      required: [name, date, pnl, pnl_before_trades, cash, estimate, unpriced]
      properties:
        name: {type: string}
        date: {type: string, format: date}
        pnl: {$ref: "#/components/schemas/Figure", description: "By full repricing, with cash."}
        pnl_before_trades: {$ref: "#/components/schemas/Figure"}
        cash: {$ref: "#/components/schemas/Figure"}
        estimate:
          type: object
          required: [total, duration, convexity, spread, carry, fx]
          additionalProperties: {$ref: "#/components/schemas/Figure"}
        unpriced: {type: integer, description: Positions left out.}
        after: {$ref: "openapi.yaml#/components/schemas/PortfolioRisk"}
        breaches: {$ref: "#/components/schemas/Breaches"}
    Breaches:
      type: array
      items:
        allOf: [{$ref: "openapi.yaml#/components/schemas/LimitUse"}]
        required: [before, new]
        properties:
          before: {$ref: "#/components/schemas/Figure", description: The measure now.}
          new: {type: boolean, description: The limit is not breached now.}

    HedgeRequest:
      type: object
      additionalProperties: false
      required: [candidates]
      properties:
        portfolio: {type: string}
        method: {enum: [dv01, immunize, key_rates], default: dv01}
        candidates:
          type: array
          minItems: 1
          maxItems: 1000
          items:
            oneOf:
              - {type: string, description: A bond of the book.}
              - type: object
                description: "With figures, they are those of one unit, and the book is not consulted."
                allOf: [{$ref: "#/components/schemas/GivenRisk"}]
                unevaluatedProperties: false
                required: [instrument]
                properties: {instrument: {type: string}, lot: {type: number, minimum: 0}}
        lot: {type: number, minimum: 0, description: "The default is 1,000 face, or 1 unit; 0 is no rounding. Futures are in whole contracts."}
        curve: {type: string, description: Hedge only the risk on this curve.}
        target: {type: object, allOf: [{$ref: "#/components/schemas/GivenRisk"}], unevaluatedProperties: false, description: The risk to be left with.}
        partial: {type: boolean, description: Give the best fit even if the candidates cannot span the risk.}
        liabilities:
          type: array
          maxItems: 10000
          items:
            type: object
            additionalProperties: false
            required: [date, amount]
            properties: {date: {type: string, description: A date or a tenor.}, amount: {type: number}}
        liability_yield: {type: number, exclusiveMinimum: -1, exclusiveMaximum: 1, description: The default is to discount on the curve.}
        liability_freq: {enum: [1, 2, 4, 12], default: 2}
    GivenRisk:
      type: object
      properties:
        mv: {type: number}
        dv01: {type: number}
        dollar_convexity: {type: number, description: Value times convexity.}
        kr01: {type: object, additionalProperties: {type: number}}
    HedgedRisk:
      type: object
      required: [mv, dv01, dollar_convexity, kr01]
      properties:
        mv: {$ref: "#/components/schemas/Figure"}
        dv01: {$ref: "#/components/schemas/Figure"}
        dollar_convexity: {$ref: "#/components/schemas/Figure"}
        kr01: {$ref: "openapi.yaml#/components/schemas/Ladder"}
    Hedge:
      allOf: [{$ref: "openapi.yaml#/components/schemas/Header"}]
      required: [method, legs, trades, unhedged, remaining, notes]
      properties:
        kind: {const: hedge}
        portfolio: {type: string}
        currency: {type: string}
        method: {type: string}
        legs:
          type: array
          items:
            allOf: [{$ref: "#/components/schemas/HedgedRisk"}]
            required: [instrument, face, exact_face]
            properties: {instrument: {type: string}, face: {type: number}, exact_face: {type: number}}
        instruments: {type: array, items: {type: object}, description: The instrument events of the par swaps that the trades are in.}
        trades: {type: array, items: {$ref: "#/components/schemas/TrialTrade"}, description: "Trade events, ready to publish or to try in a what-if."}
        unhedged: {$ref: "#/components/schemas/HedgedRisk"}
        liabilities: {$ref: "#/components/schemas/HedgedRisk"}
        remaining: {$ref: "#/components/schemas/HedgedRisk"}
        after: {$ref: "openapi.yaml#/components/schemas/PortfolioRisk"}
        notes: {$ref: "#/components/schemas/Remarks"}

    IRRRequest:
      type: object
      additionalProperties: false
      description: Give either portfolio or cashflows.
      properties:
        portfolio: {type: string}
        cashflows:
          type: array
          maxItems: 100000
          items:
            oneOf:
              - type: number
              - {type: object, additionalProperties: false, required: [amount], properties: {date: {type: string, format: date}, amount: {type: number}}}
        frequency: {type: integer, minimum: 1, maximum: 366, default: 1, description: "Periods in a year, for flows without dates."}
        guess: {type: number, description: "Of several rates, the nearest to this is the IRR. The default is the portfolio's yield, or 0."}
    IRR:
      allOf: [{$ref: "openapi.yaml#/components/schemas/Header"}]
      required: [irr, annual, bond_equivalent, multiple, roots, notes]
      properties:
        kind: {const: irr}
        portfolio: {type: string}
        irr: {type: number, description: A period; for dated flows that is 365 days.}
        annual: {$ref: "#/components/schemas/Figure"}
        bond_equivalent: {$ref: "#/components/schemas/Figure"}
        multiple: {type: boolean}
        roots: {type: array, items: {type: number}}
        notes: {$ref: "#/components/schemas/Remarks"}
