// What every view starts from: the portfolios, their P&L and the diagnostics, live or at one moment.

/** @import {Attribution, Diagnostic, Portfolio} from './wire.js' */

const MAX_RECENT = 200;

const NOTICES = [
  'invalid_event', 'out_of_order', 'unknown_field', 'superseded', 'coupon_rounded', 'close_restated', 'events_lost',
  'off_market_trade', 'trades_overwritten', 'trade_replaced', 'trade_unknown', 'trade_in_position',
];

/** Whether a diagnostic is about one event, and so is never cleared. @param {Diagnostic} d */
function isNotice(d) {
  return NOTICES.includes(d.code) || !(d.instrument || d.portfolio || d.curve || d.currency || d.limit);
}

/** What the raising and the clearing have in common. A bond may change curves between them. @param {Diagnostic} d */
export const conditionOf = (d) => JSON.stringify([d.code, d.instrument, d.portfolio, d.instrument ? '' : d.curve, d.currency, d.limit]);

export class Book {
  /** @type {Map<string, Portfolio>} */
  portfolios = new Map();
  /** @type {Map<string, Attribution>} */
  attributions = new Map();
  /** @type {Map<string, Diagnostic>} */
  standing = new Map();
  /** Notices and cleared conditions, the latest first. @type {Diagnostic[]} */
  recent = [];
  /** The sequence number of a past book, which every request about it names, and the log that it counts in. */
  at = '';
  epoch = '';

  /** @param {Diagnostic} d */
  hear(d) {
    const notice = isNotice(d);
    if (!notice && d.status === 'raised') {
      this.standing.set(conditionOf(d), d);
      return;
    }
    // A price jump can clear before anyone has read how large it was.
    const raised = notice ? undefined : this.standing.get(conditionOf(d));
    if (raised) this.standing.delete(conditionOf(d));
    this.recent = [raised ? { ...d, message: `Was: ${raised.message}` } : d, ...this.recent.slice(0, MAX_RECENT - 1)];
  }

  /** The portfolios above one, the top first. Messages of different steps can make a cycle for a moment. @param {Portfolio} p */
  ancestorsOf(p) {
    /** @type {Portfolio[]} */
    const above = [];
    for (let next = this.portfolios.get(p.parent ?? ''); next && next !== p && !above.includes(next); next = this.portfolios.get(next.parent ?? '')) above.unshift(next);
    return above;
  }

  /** The day's P&L. The last that was published may be of another date or currency. @param {Portfolio} p */
  pnlOf(p) {
    const a = this.attributions.get(p.portfolio);
    return a?.date === p.date && a.currency === p.currency ? a : undefined;
  }
}
