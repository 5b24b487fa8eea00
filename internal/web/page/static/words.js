// The desk's words for the codes on the wire.

const CONDITIONS = new Map(Object.entries({
  curve_extrapolated: 'Pays beyond its curve',
  solver_failed: 'Price cannot be solved',
  curve_missing: 'Curve missing',
  unknown_instrument: 'Terms missing',
  no_price: 'No price',
  approximated: 'Approximated',
  no_risk: 'No risk figures',
  no_yield: 'No yield',
  fx_missing: 'Exchange rate missing',
  fixing_missing: 'Fixing missing',
  limit_breached: 'Limit breached',
  matured: 'Matured',
  price_jump: 'Price jumped',
  out_of_order: 'Late event dropped',
  stale_price: 'Stale price',
  stale_curve: 'Stale curve',
  invalid_event: 'Event rejected',
  unknown_field: 'Unknown field',
  curve_jump: 'Curve jumped',
  curve_failed: 'Curve cannot be built',
  deliverable_missing: 'Deliverable missing',
  unknown_parent: 'Parent missing',
  unknown_benchmark: 'Benchmark missing',
  limit_unmatched: 'Limit matches nothing',
  off_market_trade: 'Trade off the market',
  trades_overwritten: 'Trades overwritten',
  trade_replaced: 'Trade id used again',
  trade_unknown: 'Unknown trade cancelled',
  trade_in_position: 'Trade taken as held',
  date_moved: 'Date moved',
  close_restated: 'Close restated',
  events_lost: 'Events lost from the log',
  superseded: 'Older data not used',
  coupon_rounded: 'Coupon taken as rounded',
}));

/** @param {string} code */
export const condition = (code) => CONDITIONS.get(code) ?? code;

/** How many positions have each condition. @param {Record<string, number> | null} flags */
export const flagCounts = (flags) => Object.entries(flags ?? {}).map(([code, n]) => `${condition(code)}: ${n}`).join(' · ');

/** @param {Record<string, string>} key */
export const groupName = (key) => Object.values(key).map((value) => value || '(none)').join(' / ');

/** Where a price came from. @param {string | null} source */
export const markSource = (source) => (source === 'implied' ? 'implied by the curve' : (source ?? 'no price'));

/** A label's key as a heading. @param {string} key */
export const heading = (key) => key.charAt(0).toUpperCase() + key.slice(1).replaceAll('_', ' ');

/** The causes of a gain, and their sum. */
export const EFFECTS = /** @type {const} */ ([['income', 'Income'], ['roll', 'Roll'], ['curve', 'Curve'], ['spread', 'Spread'], ['fx', 'FX'], ['selection', 'Selection'], ['total', 'Total']]);
