// The shapes of the API's answers, as far as the page reads them. api/openapi.yaml has them in full.

/** @typedef {number | null | undefined} Figure */
/** @typedef {Record<string, number | null> | null} Ladder */
/** @typedef {{seq: number, time: string, date: string, epoch?: string}} Header */
/**
 * @typedef {Record<'mv' | 'gross_mv' | 'dv01' | 'cs01' | 'duration_modified' | 'duration_effective' | 'spread_duration'
 *   | 'convexity' | 'ytw' | 'oas' | 'ytm' | 'z_spread', Figure> & {positions: number, unpriced: number, kr01: Ladder, krd: Ladder,
 *   by_curve: Record<string, {dv01: Figure, kr01: Ladder, par_kr01?: Ladder}> | null, flags: Record<string, number> | null,
 *   coverage?: Record<'modelled' | 'approximated' | 'no_risk', Figure>}} Rollup
 */
/** @typedef {Rollup & {key: Record<string, string>, ctr_dv01: Figure, expected_loss?: Figure, jump_to_default?: Figure}} Group */
/**
 * @typedef {{limit: string, measure: string, key?: string, group?: Record<string, string>, min: Figure, max: Figure,
 *   value: Figure, used: Figure, breached: boolean, unmatched?: boolean, active?: boolean, portfolio?: string}} Limit
 */
/** @typedef {{key: Record<string, string>, weight: Figure, duration_contribution: Figure}} ActiveGroup */
/**
 * @typedef {Record<'dv01' | 'cs01' | 'duration_modified' | 'duration_effective' | 'spread_duration' | 'convexity' | 'ytw' | 'oas' | 'dts', Figure>
 *   & {benchmark: string, krd: Ladder, groups: ActiveGroup[], benchmark_unpriced: number, benchmark_flags: Record<string, number>}} Active
 */
/**
 * @typedef {Header & Rollup & {portfolio: string, currency: string, groups: Group[] | null, limits?: Limit[],
 *   parent?: string, children?: string[], active?: Active}} Portfolio
 */
/**
 * @typedef {Record<'face' | 'clean_price' | 'ytw' | 'oas' | 'ytm' | 'z_spread' | 'mv' | 'dv01' | 'cs01' | 'duration_modified'
 *   | 'duration_effective' | 'spread_duration' | 'convexity' | 'ctr_dv01' | 'duration_contribution' | 'coupon_rate' | 'pnl', Figure> & {instrument: string, type: string,
 *   currency: string, maturity: string | null, meta: Record<string, string> | null, kr01: Ladder, flags: string[] | null,
 *   name?: string, price_time: string | null, mark_source: string | null, portfolio?: string, convention?: string,
 *   maturity_bucket: string, workout_bucket: string}} Holding
 */
/**
 * @typedef {Portfolio & {holdings: Holding[] | null, closed_holdings?: Holding[], expected_loss?: Figure, jump_to_default?: Figure,
 *   detail_missing: Record<string, number>}} Holdings
 */
/** @typedef {Record<'income' | 'roll' | 'curve' | 'spread' | 'fx' | 'selection' | 'total', Figure>} Effects */
/**
 * @typedef {{amount: Effects, bps: Effects, unpriced: number, dv01: Figure, opening_dv01: Figure,
 *   dv01_change: Record<'time' | 'market' | 'trades', Figure> | null}} Explained
 */
/**
 * @typedef {Header & Explained & {portfolio: string, currency: string, from: string, final: boolean, restated: boolean, active_bps?: Effects,
 *   groups: (Explained & {key: Record<string, string>})[] | null}} Attribution
 */
/**
 * @typedef {Header & {code: string, severity: string, status: string, message: string, instrument?: string,
 *   portfolio?: string, curve?: string, currency?: string, limit?: string, index?: number, field?: string}} Diagnostic
 */
/** @typedef {{date: string} & Record<'amount' | 'value' | 'duration_contribution' | 'dv01', Figure>} CashFlow */
/** @typedef {Record<'conversion_factor' | 'gross_basis' | 'net_basis' | 'implied_repo', Figure>} Basis */
/**
 * @typedef {'clean_price' | 'dirty_price' | 'accrued' | 'ytm' | 'ytw' | 'discount_rate' | 'index_ratio' | 'breakeven_inflation'
 *   | 'z_spread' | 'oas' | 'discount_margin' | 'nominal_spread' | 'g_spread' | 'i_spread' | 'asw' | 'option_cost' | 'option_value'
 *   | 'vega' | 'dv01' | 'cs01' | 'dm01' | 'bei01' | 'yv01' | 'duration_macaulay' | 'duration_modified' | 'duration_effective'
 *   | 'spread_duration' | 'convexity' | 'dts' | 'factor' | 'average_life' | 'value' | 'par_rate'
 *   | 'hazard_rate' | 'recovery' | 'expected_loss' | 'jump_to_default'} BondMeasure
 */
/** @typedef {{date: string, until?: string} & Partial<Record<'price' | 'rate' | 'amount', number>>} Dated */
/**
 * @typedef {Partial<Record<'convention' | 'day_count' | 'calendar' | 'dated_date' | 'first_coupon' | 'index' | 'float_from' | 'contract', string>
 *   & Record<'coupon_rate' | 'coupon_freq' | 'settlement_days' | 'quoted_margin' | 'current_rate' | 'redemption' | 'stated_duration', number>
 *   & Record<'calls' | 'puts' | 'sinks' | 'coupon_steps', Dated[]>>} Terms
 */
/** @typedef {{portfolio: string, face: number}} Holder */
/**
 * @typedef {Header & Record<BondMeasure, Figure> & {instrument: string, name?: string, type?: string, currency?: string, curve?: string,
 *   maturity?: string | null, workout_date?: string, settlement: string | null, meta?: Record<string, string> | null,
 *   price_time: string | null, mark_source: string | null, measure_basis?: string, krd: Ladder,
 *   kr01?: Ladder, par_kr01?: Ladder, cheapest?: string, assumed_fixing?: string, basket?: Record<string, Basis>,
 *   terms?: Terms, holders?: Holder[], flags: string[] | null, cashflows?: CashFlow[] | null,
 *   horizon?: {date: string} & Record<'accrual_carry' | 'funding' | 'roll_down' | 'carry' | 'total_return' | 'breakeven_bp', Figure> | null}} Bond
 */
/**
 * @typedef {{curve: string, type: string, compounding: string, received: string, stale: boolean, nodes: Ladder,
 *   zero: Ladder, opening_zero: Ladder, convention?: string, instruments?: string[], failed?: string}} Curve
 */
/** @typedef {{live: boolean, reason: string | null, time: string, age_seconds: number | null, processors: (Header & {role: string, pinned?: boolean})[]}} Status */
/** @typedef {{first_time: string | null, trimmed: boolean, moment?: Header}} Span */
/** @typedef {Header & {currency: string, partial: boolean, points: {time: string, dv01: Figure}[]}} Intraday */
/**
 * @typedef {Header & {currency: string, before: Portfolio, after: Portfolio, pnl: Figure, notes: string[] | null,
 *   shock: {pnl: Figure, estimate: {total: Figure}} | null, breaches: (Limit & {new: boolean})[] | null,
 *   trades: ({instrument: string} & Record<'face' | 'price' | 'cost' | 'pnl', Figure>)[] | null,
 *   left_out: {instrument: string, reason: string}[] | null, scenarios: Scenario[], tracking_error?: Figure,
 *   var: {confidence: number, var: Figure, expected_shortfall: Figure}[], history: {from: string, date: string, pnl: Figure}[]}} WhatIf
 */
/** @typedef {{name: string, pnl: Figure, estimate: {total: Figure}, unpriced: number}} Scenario */
/** @typedef {{mv: Figure, dv01: Figure, kr01: Ladder}} Risk */
/**
 * @typedef {Header & {currency: string, legs: (Risk & {instrument: string, face: number})[], unhedged: Risk, remaining: Risk,
 *   trades: {instrument: string, face: number}[] | null, instruments?: {id: string}[], after?: Portfolio, notes: string[] | null}} Hedge
 */

/**
 * @typedef {{id: string, received: string, trade_date: string, portfolio: string, instrument: string, face: number, price: Figure,
 *   cancelled: boolean}} Trade
 */
/** @typedef {{total: number, instruments: {instrument: string, name: string, type: string, maturity: string | null}[]}} Found */
/** @typedef {{line: number, field?: string, reason: string}} Rejected */
/** @typedef {{seq: number, first_seq: number, events: Record<string, number>, notes: string[]}} Receipt */
/** @typedef {{currency: string} & Record<'positions' | 'unpriced' | 'mv' | 'dv01' | 'duration_modified', Figure>} Totals */
/** @typedef {{portfolio: string, before: Totals | null, after: Totals | null}} Change */
/**
 * @typedef {Receipt & {date_before: string | null, date: string, pinned: boolean, portfolios: Change[],
 *   raised: Record<string, number>, diagnostics: Diagnostic[]}} FileReceipt
 */

export {};
