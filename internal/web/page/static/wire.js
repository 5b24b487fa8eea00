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
/** @typedef {Rollup & {key: Record<string, string>, ctr_dv01: Figure}} Group */
/**
 * @typedef {{limit: string, measure: string, key?: string, group?: Record<string, string>, min: Figure, max: Figure,
 *   value: Figure, used: Figure, breached: boolean, unmatched?: boolean}} Limit
 */
/** @typedef {Header & Rollup & {portfolio: string, currency: string, groups: Group[] | null, limits?: Limit[]}} Portfolio */
/**
 * @typedef {Record<'face' | 'clean_price' | 'ytw' | 'oas' | 'ytm' | 'z_spread' | 'mv' | 'dv01' | 'cs01' | 'duration_modified'
 *   | 'duration_effective' | 'spread_duration' | 'convexity' | 'ctr_dv01', Figure> & {instrument: string, type: string,
 *   currency: string, maturity: string | null, meta: Record<string, string> | null, kr01: Ladder, flags: string[] | null,
 *   name?: string, price_time: string | null, mark_source: string | null}} Holding
 */
/** @typedef {Portfolio & {holdings: Holding[] | null}} Holdings */
/** @typedef {Record<'income' | 'roll' | 'curve' | 'spread' | 'fx' | 'selection' | 'total', Figure>} Effects */
/** @typedef {{amount: Effects, bps: Effects, unpriced: number}} Explained */
/**
 * @typedef {Header & Explained & {portfolio: string, currency: string, from: string,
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
 *   | 'spread_duration' | 'convexity' | 'dts' | 'factor' | 'average_life' | 'value' | 'par_rate'} BondMeasure
 */
/**
 * @typedef {Header & Record<BondMeasure, Figure> & {instrument: string, name?: string, type?: string, currency?: string, curve?: string,
 *   maturity?: string | null, workout_date?: string, settlement: string | null, meta?: Record<string, string> | null,
 *   price_time: string | null, mark_source: string | null, measure_basis?: string, krd: Ladder,
 *   kr01?: Ladder, par_kr01?: Ladder, cheapest?: string, assumed_fixing?: string, basket?: Record<string, Basis>,
 *   flags: string[] | null, cashflows?: CashFlow[] | null,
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
 *   left_out: {instrument: string, reason: string}[] | null}} WhatIf
 */
/** @typedef {{mv: Figure, dv01: Figure, kr01: Ladder}} Risk */
/**
 * @typedef {Header & {currency: string, legs: (Risk & {instrument: string, face: number})[], unhedged: Risk, remaining: Risk,
 *   trades: {instrument: string, face: number}[] | null, instruments?: {id: string}[], after?: Portfolio, notes: string[] | null}} Hedge
 */

export {};
