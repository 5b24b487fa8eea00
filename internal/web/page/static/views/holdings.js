// A portfolio's positions, to sort, filter and export.

/** @import {Book} from '../book.js' */
/** @import {Column} from '../table.js' */
/** @import {Answer} from '../resource.js' */
/** @import {Figure, Holding, Holdings, Portfolio} from '../wire.js' */
import { saveCSV } from '../csv.js';
import { h, typed } from '../dom.js';
import { NULL, age, amount, bp, count, fixed, percent, years } from '../format.js';
import { awaiting, blank, freshness, isOld, link, note, panel, quoteAge } from '../parts.js';
import { redraw } from '../redraw.js';
import { ask } from '../resource.js';
import { Table } from '../table.js';
import { condition } from '../words.js';

/** @type {Table<Holding>} */
const table = new Table('holdings', (row) => row.instrument, 16, 0);
const filter = { portfolio: '', text: '' };

export function showUnpriced() {
  filter.text = 'unpriced';
  document.getElementById('filter')?.focus();
  document.getElementById('holdings')?.scrollIntoView({ block: 'nearest' });
  redraw();
}

/** @param {Holding} row */
function conditions(row) {
  const flags = row.flags ?? [];
  const text = flags.map(condition).join(' · ');
  return row.mv === null && !flags.includes('matured') ? `${text}, unpriced` : text;
}

/** @param {Holding} row */
const labels = (row) => [row.name, ...Object.values(row.meta ?? {})].filter(Boolean).join(' · ');

/** The name of the row of totals, which no instrument can have. */
const TOTAL = '';

/** @param {Book} book @param {Holdings} from @returns {Column<Holding>[]} */
function columns(book, from) {
  const { currency } = from;
  /** @param {(n: Figure) => string} format @returns {Column<Holding>['format']} */
  const unsummed = (format) => (n, row) => (row.instrument === TOTAL ? '' : format(n));
  return [
    { title: 'Bond', width: 150, value: (r) => r.instrument, cell: (r) => (r.instrument === TOTAL ? (filter.text.trim() ? 'Total of the matches' : 'Total') : link('bond', r.instrument)) },
    { title: 'Maturity', width: 96, value: (r) => r.maturity },
    { title: 'Ccy', width: 48, value: (r) => r.currency },
    { title: 'Face', width: 108, value: (r) => r.face, format: unsummed((n) => fixed(n, n && Math.abs(n) < 1 ? 2 : 0)) },
    { title: 'Price', unit: 'clean', width: 74, value: (r) => r.clean_price, format: unsummed((n) => fixed(n, 3)) },
    {
      // Older sorts higher, and the value stays still while the age goes up.
      title: 'Quote age', width: 84, value: (r) => (r.price_time ? -Date.parse(r.price_time) : null),
      format: (_, r) => (r.instrument === TOTAL ? '' : r.price_time ? age(quoteAge(book, from, r.price_time) ?? 0) : NULL),
      attributes: () => ({ flash: false }),
    },
    { title: 'YTW', unit: '%', width: 64, value: (r) => r.ytw, format: unsummed(percent) },
    { title: 'OAS', unit: 'bp', width: 64, value: (r) => r.oas, format: unsummed(bp) },
    { title: 'Yield', unit: '%', width: 64, value: (r) => r.ytm, format: unsummed(percent) },
    { title: 'Z-spread', unit: 'bp', width: 80, value: (r) => r.z_spread, format: unsummed(bp) },
    { title: 'Value', unit: currency, width: 110, value: (r) => r.mv, format: amount },
    { title: 'DV01', unit: 'per bp', width: 76, value: (r) => r.dv01, format: amount },
    { title: 'Share', unit: '% of DV01', width: 76, value: (r) => r.ctr_dv01, format: (n) => percent(n, 1) },
    { title: 'CS01', unit: 'per bp', width: 76, value: (r) => r.cs01, format: amount },
    { title: 'Duration', unit: 'modified, y', width: 80, value: (r) => r.duration_modified, format: unsummed(years) },
    {
      title: 'Notes', width: 175, value: (r) => [conditions(r), labels(r)].filter(Boolean).join(' · '),
      cell: (r) => [Boolean(r.flags?.length) && h('span.badge', { class: r.mv === null ? 'error' : 'warning' }, conditions(r)), ' ', h('span.muted', {}, labels(r))],
    },
  ];
}

/** The rows that the filter lets through and their total, worked out only when either changes. */
let matched = { from: /** @type {Holdings | undefined} */ (undefined), text: '', rows: /** @type {Holding[]} */ ([]), totals: /** @type {Holding[]} */ ([]) };
/** @type {WeakMap<Holding, string>} */
const searchable = new WeakMap();

/** @param {Holdings} from */
function matching(from) {
  if (matched.from === from && matched.text === filter.text) return matched;
  const words = filter.text.toLowerCase().split(/\s+/).filter(Boolean);
  const rows = (from.holdings ?? []).filter((row) => words.every((word) => {
    if (!searchable.has(row)) searchable.set(row, [row.instrument, row.type, row.currency, row.maturity, labels(row), conditions(row)].join(' ').toLowerCase());
    return searchable.get(row)?.includes(word);
  }));
  const sum = (/** @type {'mv' | 'dv01' | 'cs01' | 'ctr_dv01'} */ name) => (rows.some((r) => r[name] !== null) ? rows.reduce((n, r) => n + (r[name] ?? 0), 0) : null);
  const unpriced = rows.filter((r) => conditions(r).endsWith('unpriced')).length;
  const totals = rows.slice(0, 1).map((row) => ({
    ...row, instrument: TOTAL, currency: '', maturity: null, name: '', meta: null, mv: sum('mv'), dv01: sum('dv01'), cs01: sum('cs01'), ctr_dv01: sum('ctr_dv01'),
    flags: unpriced ? [`${fixed(unpriced, 0)} left out`] : [],
  }));
  return (matched = { from, text: filter.text, rows, totals });
}

const EXPORTED = /** @type {const} */ (['instrument', 'type', 'currency', 'maturity', 'face', 'clean_price', 'ytm', 'z_spread', 'mv', 'dv01', 'cs01',
  'ctr_dv01', 'duration_modified', 'duration_effective', 'spread_duration', 'convexity']);
// These go last, so that a sheet which reads by position finds the rest where they were.
const EXPORTED_LAST = /** @type {const} */ (['name', 'ytw', 'oas', 'price_time']);

/** Saves the rows as filtered and sorted, unrounded. @param {Holdings} from */
function save(from) {
  const keys = Object.keys(from.kr01 ?? {});
  const names = [...new Set(table.shown.flatMap((row) => Object.keys(row.meta ?? {})))].sort();
  saveCSV(`${from.portfolio}-${from.date}-${from.seq}`, [
    ['portfolio', 'date', 'time', 'seq', 'portfolio_currency', ...EXPORTED, ...keys.map((key) => `kr01_${key}`), 'flags', ...names.map((name) => `meta.${name}`), ...EXPORTED_LAST],
    ...table.shown.map((row) => [
      from.portfolio, from.date, from.time, from.seq, from.currency, ...EXPORTED.map((name) => row[name]), ...keys.map((key) => row.kr01?.[key]),
      row.flags?.join(' '), ...names.map((name) => (row.meta && Object.hasOwn(row.meta, name) ? row.meta[name] : '')), ...EXPORTED_LAST.map((name) => row[name]),
    ]),
  ]);
}

/** @param {Book} book @param {Portfolio} p */
export function holdings(book, p) {
  if (filter.portfolio !== p.portfolio) Object.assign(filter, { portfolio: p.portfolio, text: '' });
  /** @type {Answer<Holdings>} */
  const answer = ask(book, 'portfolios/_', { id: p.portfolio, brief: 'true' }, p.seq);
  const { data } = answer;
  const { rows, totals } = data ? matching(data) : { rows: [], totals: [] };
  const drawn = data && table.about(JSON.stringify(filter)).draw(columns(book, data), rows, totals);
  const all = data?.holdings?.length ?? 0;
  return panel('Holdings', [
    h('input', { id: 'filter', type: 'search', placeholder: 'Filter: id, sector, rating, condition…', 'aria-label': 'Filter the holdings', value: filter.text, oninput: (event) => { filter.text = typed(event); redraw(); } }),
    data && h('span.note', { id: 'matches' }, (rows.length < all ? `${fixed(rows.length, 0)} of ` : '') + count(all, 'position')),
    freshness(answer) ?? note(), data && table.resort(),
    h('button.last', { id: 'export', disabled: !rows.length, onclick: () => data && save(data) }, 'Export CSV'),
  ],
  // The room is kept whatever the filter leaves, so that the page does not move under it.
  h('div.room', { class: isOld(answer) && 'old', '--rows': Math.min(table.height + 0.5, p.positions) + 1 },
    !data ? awaiting(answer) : rows.length ? drawn : blank(all ? 'No position matches the filter.' : 'The portfolio holds nothing.')));
}
