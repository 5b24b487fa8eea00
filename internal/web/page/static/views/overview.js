// Every portfolio at a glance, and the heat map of their key-rate risk.

/** @import {Book} from '../book.js' */
/** @import {Column} from '../table.js' */
/** @import {Figure} from '../wire.js' */
/** @import {Row} from './tree.js' */
import { h } from '../dom.js';
import { UNRELIABLE, amountsLike, count, isUnreliable } from '../format.js';
import { live, trouble } from '../live.js';
import { blank, note, panel } from '../parts.js';
import { href } from '../route.js';
import { Table } from '../table.js';
import { naming, treeColumns, treeRows, underParents, withParentsInBold } from './tree.js';
import { dropZone } from './upload.js';

/**
 * Adds up the portfolios that are in no other. A benchmark is taken for an index, and left out.
 * Currencies are never added together, and a sum that lacks a part is not given.
 * @param {Book} book @param {Row[]} rows @param {string[]} keys @returns {Row[]}
 */
function totals(book, rows, keys) {
  const all = [...book.portfolios.values()];
  // A parent's message can be a moment older than that of a child which has left it.
  const [counted, benchmarks] = [new Set(all.flatMap((p) => p.children ?? [])), new Set(all.flatMap((p) => p.active?.benchmark ?? []))];
  const tops = rows.filter((r) => !r.depth && !counted.has(r.name));
  return [...new Set(tops.map((r) => r.currency))].sort().flatMap((currency) => {
    const inCurrency = tops.filter((r) => r.currency === currency);
    const parts = inCurrency.filter((r) => !benchmarks.has(r.name));
    const sum = (/** @type {(row: Row) => Figure} */ of) => {
      const total = parts.reduce((n, row) => n + (of(row) ?? NaN), 0);
      return Number.isNaN(total) ? null : total;
    };
    return parts.length < 2 ? [] : {
      name: parts.length < inCurrency.length ? `${currency}, less benchmarks` : `${currency} portfolios`, currency, depth: 0,
      mv: sum((r) => r.mv), dv01: sum((r) => r.dv01), moved: sum((r) => r.moved), cs01: sum((r) => r.cs01), pnl: sum((r) => r.pnl), bps: null,
      positions: sum((r) => r.positions), unpriced: sum((r) => r.unpriced), kr01: Object.fromEntries(keys.map((key) => [key, sum((r) => r.kr01?.[key])])),
    };
  });
}

/** @type {Table<Row>} */
const summary = new Table('portfolios', (r) => r.name, 18, 'Portfolio', underParents);
/** @type {Table<Row>} */
const heat = new Table('heat', (r) => r.name, 18, 'Portfolio', underParents);

/** @param {Row[]} rows @param {string[]} keys @returns {Column<Row>[]} */
function heatColumns(rows, keys) {
  const most = rows.reduce((n, r) => Math.max(n, ...keys.map((key) => Math.abs(r.kr01?.[key] ?? 0))), 0) || 1;
  return [...naming, ...keys.map((key) => /** @type {Column<Row>} */ ({
    title: key, width: 84, value: (r) => r.kr01?.[key], format: amountsLike([most]),
    attributes(r) {
      const n = r.kr01?.[key] ?? 0;
      // The square root lets a small book show beside a large one. Nothing flashes, since colour means size here.
      return r.portfolio ? { flash: false, class: `num heat ${n < 0 ? 'short' : ''}`, '--heat': `${Math.round(55 * Math.sqrt(Math.abs(n) / most))}%` } : { flash: false };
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
    dropZone(book),
    h('p', {}, 'A terminal does as well, with keyrate publish FILE. This gives a curve, a bond, its price and a position:'),
    h('pre', { id: 'first-events', tabindex: 0 }, FIRST_EVENTS),
    h('p', {}, 'Add --nats URL if the broker is not at its usual address.'),
    book.recent.length > 0 && h('p', {}, h('a', { href: href('diagnostics') }, 'Some events have been rejected or questioned.')))));
}

/** @param {Book} book */
export function overview(book) {
  const rows = treeRows(book);
  if (!rows.length) return [empty(book)];
  const keys = [...new Set(rows.flatMap((r) => Object.keys(r.kr01 ?? {})))];
  const sums = totals(book, rows, keys);
  const [figures, map] = [summary.draw(withParentsInBold(treeColumns(rows)), rows, sums), heat.draw(withParentsInBold(heatColumns(rows, keys)), rows, sums)];
  const notes = [
    book.portfolios.size > 1 && `${count(book.portfolios.size, 'portfolio')}, each in its own currency`,
    rows.some((r) => r.portfolio?.children) && 'a parent has in it those under it',
    book.attributions.size === 0 && 'P&L starts once a valuation date has closed',
    rows.some((r) => r.portfolio && isUnreliable(r.portfolio)) && UNRELIABLE,
  ];
  return [
    panel('Portfolios', [note(notes.filter(Boolean).join(' · ')), summary.resort()], figures),
    panel('KR01 by key rate', [note('gain when that rate falls 1 bp'), h('span.key', {}, 'long'), h('span.key.short', {}, '− short'), heat.resort()], map),
  ];
}
