// Every portfolio at a glance, and the heat map of their key-rate risk.

/** @import {Book} from '../book.js' */
/** @import {Column} from '../table.js' */
/** @import {Figure, Ladder, Limit, Portfolio} from '../wire.js' */
import { h } from '../dom.js';
import { UNRELIABLE, amount, amountsLike, count, fixed, isUnreliable, signed, weighted, years } from '../format.js';
import { gauge, pressure } from '../limits.js';
import { live, trouble } from '../live.js';
import { blank, link, note, panel } from '../parts.js';
import { href } from '../route.js';
import { Table } from '../table.js';
import { flagCounts } from '../words.js';

/**
 * A portfolio, or without one the total of a currency.
 * @typedef {{name: string, currency: string, portfolio?: Portfolio, limit?: Limit, kr01: Ladder}
 *   & Record<'mv' | 'dv01' | 'cs01' | 'pnl' | 'bps' | 'positions' | 'unpriced', Figure>} Row
 */

/** @param {Book} book @param {Portfolio} p @returns {Row} */
function rowOf(book, p) {
  const pnl = book.pnlOf(p);
  const limit = p.limits?.reduce((x, y) => (pressure(y) > pressure(x) ? y : x));
  return { ...p, name: p.portfolio, portfolio: p, limit, pnl: pnl?.amount.total, bps: pnl?.bps.total };
}

/** Currencies are never added together, and a sum that lacks a part is not given. @param {Row[]} rows @param {string[]} keys @returns {Row[]} */
function totals(rows, keys) {
  return [...new Set(rows.map((r) => r.currency))].sort().flatMap((currency) => {
    const parts = rows.filter((r) => r.currency === currency);
    const sum = (/** @type {(row: Row) => Figure} */ of) => {
      const total = parts.reduce((n, row) => n + (of(row) ?? NaN), 0);
      return Number.isNaN(total) ? null : total;
    };
    return parts.length < 2 ? [] : {
      name: `${currency} portfolios`, currency, mv: sum((r) => r.mv), dv01: sum((r) => r.dv01), cs01: sum((r) => r.cs01), pnl: sum((r) => r.pnl), bps: null,
      positions: sum((r) => r.positions), unpriced: sum((r) => r.unpriced), kr01: Object.fromEntries(keys.map((key) => [key, sum((r) => r.kr01?.[key])])),
    };
  });
}

/** @type {Column<Row>[]} */
const naming = [
  { title: 'Portfolio', width: 150, value: (r) => r.name, cell: (r) => (r.portfolio ? link('portfolio', r.name) : r.name) },
  { title: 'Ccy', width: 50, value: (r) => r.currency },
];

/** @type {Column<Row>[]} */
const columns = [
  ...naming,
  { title: 'Value', unit: 'with accrued', width: 135, value: (r) => r.mv, format: amount },
  {
    title: 'Unpriced', unit: 'left out', width: 90, value: (r) => r.unpriced, format: (n) => fixed(n, 0),
    cell: (r) => (r.unpriced ? h('a.badge.error', { href: r.portfolio ? href('portfolio', r.name) : href('diagnostics') }, `${fixed(r.unpriced, 0)} of ${fixed(r.positions, 0)}`) : h('span.muted', {}, '0')),
  },
  { title: 'DV01', unit: 'per bp', width: 100, value: (r) => r.dv01, format: amount },
  { title: 'CS01', unit: 'per bp', width: 100, value: (r) => r.cs01, format: amount },
  { title: 'Duration', unit: 'modified, y', width: 90, value: (r) => r.portfolio?.duration_modified, format: (n, r) => (r.portfolio ? weighted(r.portfolio, years(n)) : '') },
  { title: 'Day P&L', unit: 'since the close', width: 115, value: (r) => r.pnl, format: (n) => signed(amount(n)), toned: true },
  { title: 'Return', unit: 'bp', width: 72, value: (r) => r.bps, format: (n, r) => (r.portfolio ? signed(fixed(n, 1)) : ''), toned: true },
  { title: 'Limit use', unit: 'highest', width: 140, value: (r) => r.limit && pressure(r.limit), format: () => '', cell: (r) => r.limit && gauge(r.limit) },
  { title: 'Conditions', width: 180, value: (r) => flagCounts(r.portfolio?.flags ?? null), attributes: () => ({ class: 'muted' }) },
];

/** @type {Table<Row>} */
const summary = new Table('portfolios', (r) => r.name, 14, 0);
/** @type {Table<Row>} */
const heat = new Table('heat', (r) => r.name, 14, 0);

/** @param {Row[]} rows @param {string[]} keys @returns {Column<Row>[]} */
function heatColumns(rows, keys) {
  const most = rows.reduce((n, r) => Math.max(n, ...keys.map((key) => Math.abs(r.kr01?.[key] ?? 0))), 0) || 1;
  return [...naming, ...keys.map((key) => /** @type {Column<Row>} */ ({
    title: key, width: 88, value: (r) => r.kr01?.[key], format: amountsLike([most]),
    attributes(r) {
      const n = r.kr01?.[key] ?? 0;
      // The root lets a small book show beside a large one.
      return r.portfolio ? { class: `num heat ${n < 0 ? 'short' : ''}`, '--heat': `${Math.round(55 * Math.sqrt(Math.abs(n) / most))}%` } : {};
    },
  }))];
}

const FIRST_EVENTS = `keyrate publish - <<'EOF'
{"kind":"curve","id":"USD","nodes":[{"tenor":"1Y","zero":0.04},{"tenor":"30Y","zero":0.045}]}
{"kind":"instrument","id":"T-2045","convention":"UST","coupon_rate":0.0425,"maturity":"2045-02-15"}
{"kind":"price","instrument":"T-2045","price":"99-08"}
{"kind":"position","portfolio":"rates","instrument":"T-2045","face":10000000}
EOF`;

/** @param {Book} book */
function empty(book) {
  if (book.at) return blank('There were no portfolios yet at this moment.');
  if (!live.status || trouble()) return blank('There are no figures to show until the server and a processor answer.');
  return h('div.narrow', {}, panel('No portfolios yet', null, h('div.fields', {},
    h('p', {}, 'A portfolio appears here with its first position. Publish a curve, a bond, its price and a position:'),
    h('pre', { id: 'first-events', tabindex: 0 }, FIRST_EVENTS),
    h('p', {}, 'Add --nats URL if the broker is not at its usual address. A file of events or a sheet of holdings works too: keyrate publish FILE.'),
    book.recent.length > 0 && h('p', {}, h('a', { href: href('diagnostics') }, 'Some events have been rejected or questioned.')))));
}

/** @param {Book} book */
export function overview(book) {
  const rows = [...book.portfolios.values()].map((p) => rowOf(book, p));
  if (!rows.length) return [empty(book)];
  const keys = [...new Set(rows.flatMap((r) => Object.keys(r.kr01 ?? {})))];
  const sums = totals(rows, keys);
  const [figures, map] = [summary.draw(columns, rows, sums), heat.draw(heatColumns(rows, keys), rows, sums)];
  const notes = [
    rows.length > 1 && `${count(rows.length, 'portfolio')}, each in its own currency`,
    book.attributions.size === 0 && 'P&L starts once a valuation date has closed',
    rows.some((r) => r.portfolio && isUnreliable(r.portfolio)) && UNRELIABLE,
  ];
  return [
    panel('Portfolios', [note(notes.filter(Boolean).join(' · ')), summary.resort()], figures),
    panel('KR01 by key rate', [note('gain when that rate falls 1 bp'), h('span.key', {}, 'long'), h('span.key.short', {}, '− short'), heat.resort()], map),
  ];
}
