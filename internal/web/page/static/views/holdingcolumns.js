// The columns that holdings can have, and the user's choice of them.

/** @import {Book} from '../book.js' */
/** @import {Column} from '../table.js' */
/** @import {Figure, Holding, Holdings} from '../wire.js' */
import { h } from '../dom.js';
import { NULL, age, amount, amountsLike, bp, faceOf, fixed, isIn32nds, percent, signed, thirtySeconds, years } from '../format.js';
import { action, link, quoteAge, tick } from '../parts.js';
import { condition, heading } from '../words.js';
import { isUnpriced, labelOf } from './filter.js';

/** The id of the row of totals, which no instrument can have. */
export const TOTAL = '';

/** The columns that the user has turned on or off, by title. @type {Map<string, boolean>} */
const chosen = new Map(JSON.parse(localStorage.getItem('keyrate-columns') ?? '[]'));
const remember = () => localStorage.setItem('keyrate-columns', JSON.stringify([...chosen]));

const USUAL_LABELS = ['issuer', 'rating', 'sector'];

/** @param {Holding} row */
function notes(row) {
  if (row.face === 0) return 'Closed today';
  return [...(row.flags ?? []).map(condition), ...(isUnpriced(row) && row.instrument !== TOTAL ? ['unpriced'] : [])].join(' · ');
}

/** @typedef {Column<Holding> & {usual?: boolean}} Offered */

/** @param {Book} book @param {Holdings} from @param {string[]} labels that some holding has @param {string} total what to call the last row @returns {Offered[]} */
export function offeredColumns(book, from, labels, total) {
  const { currency } = from;
  // A sheet without ids has them made from its names. A Name column would repeat those, so Bond is widened in its place.
  const [hasNames, namesAdd] = [from.holdings?.some((r) => r.name), from.holdings?.some((r) => r.name && !r.instrument.startsWith(r.name))];
  const gains = amountsLike(from.holdings?.map((r) => r.pnl) ?? []);
  /** @param {(n: Figure, row: Holding) => string} format @returns {Column<Holding>['format']} */
  const each = (format) => (n, row) => (row.instrument === TOTAL ? '' : format(n, row));
  /** Durations and yields say nothing of what is no longer held. @param {(n: Figure) => string} format */
  const held = (format) => each((n, row) => (row.face === 0 ? '' : format(n)));
  /** @param {string} key @returns {Offered} */
  const label = (key) => ({
    title: FIXED_TITLES.includes(heading(key)) ? `${key} label` : heading(key), usual: USUAL_LABELS.includes(key.toLowerCase()),
    width: { rating: 62, issuer: 120 }[key.toLowerCase()] ?? 96, value: (r) => (r.instrument === TOTAL ? '' : labelOf(r, key)),
  });
  return [
    { title: 'Bond', usual: true, width: hasNames && !namesAdd ? 290 : 150, value: (r) => r.instrument, cell: (r) => (r.instrument === TOTAL ? total : link('bond', r.instrument)) },
    ...(from.children ? [/** @type {Offered} */ ({ title: 'Held in', usual: true, width: 100, value: (r) => r.portfolio, cell: (r) => r.portfolio && link('portfolio', r.portfolio) })] : []),
    { title: 'Name', usual: namesAdd, width: 150, value: (r) => r.name },
    { title: 'Type', width: 64, value: (r) => r.type },
    { title: 'Coupon', unit: '%', usual: true, width: 66, value: (r) => r.coupon_rate, format: each((n) => (n === null ? '' : percent(n))) },
    { title: 'Maturity', usual: true, width: 100, value: (r) => r.maturity },
    ...labels.map(label),
    { title: 'Ccy', usual: from.holdings?.some((r) => r.currency && r.currency !== currency), width: 48, value: (r) => r.currency },
    { title: 'Face', usual: true, width: 96, value: (r) => r.face, format: each(faceOf) },
    {
      title: 'Price', unit: 'clean', usual: true, width: 76, value: (r) => r.clean_price, format: each((n, r) => (isIn32nds(r) ? thirtySeconds(n) : fixed(n, 3))),
      attributes: (r) => ({ title: r.instrument !== TOTAL && fixed(r.clean_price, 6) }),
    },
    {
      // Older sorts higher, and the value stays still while the age goes up.
      title: 'Quote age', usual: true, width: 84, value: (r) => (r.price_time ? -Date.parse(r.price_time) : null),
      format: each((_, r) => (r.price_time ? age(quoteAge(book, from, r.price_time) ?? 0) : NULL)), attributes: () => ({ flash: false }),
    },
    { title: 'YTW', unit: '%', usual: true, width: 60, value: (r) => r.ytw, format: held(percent) },
    { title: 'OAS', unit: 'bp', usual: true, width: 60, value: (r) => r.oas, format: held(bp) },
    { title: 'Yield', unit: '%', width: 60, value: (r) => r.ytm, format: held(percent) },
    { title: 'Z-spread', unit: 'bp', width: 76, value: (r) => r.z_spread, format: held(bp) },
    { title: 'Value', unit: currency, usual: true, width: 104, value: (r) => r.mv, format: amount },
    { title: 'DV01', unit: 'per bp', usual: true, leads: true, width: 72, value: (r) => r.dv01, format: amount },
    { title: 'Share', unit: '% of DV01', width: 76, value: (r) => r.ctr_dv01, format: (n) => percent(n, 1) },
    { title: 'CS01', unit: 'per bp', width: 72, value: (r) => r.cs01, format: amount },
    { title: 'Duration', unit: 'modified, y', width: 80, value: (r) => r.duration_modified, format: held(years) },
    { title: 'Effective', unit: 'duration, y', width: 80, value: (r) => r.duration_effective, format: held(years) },
    { title: 'Convexity', width: 84, value: (r) => r.convexity, format: held((n) => fixed(n, 1)) },
    { title: 'Day P&L', unit: currency, usual: true, leads: true, width: 88, value: (r) => r.pnl, format: (n) => signed(gains(n)), toned: true },
    { title: 'Notes', usual: true, width: 120, value: notes, cell: (r) => notes(r) && h('span.badge', { title: notes(r), class: r.face !== 0 && (r.mv === null ? 'error' : 'warning') }, notes(r)) },
  ];
}

/** A label whose heading is one of these is titled "KEY label", since a column is known by its title. */
const FIXED_TITLES = [
  'Bond', 'Held in', 'Name', 'Type', 'Coupon', 'Maturity', 'Ccy', 'Face', 'Price', 'Quote age', 'YTW', 'OAS', 'Yield', 'Z-spread',
  'Value', 'DV01', 'Share', 'CS01', 'Duration', 'Effective', 'Convexity', 'Day P&L', 'Notes',
];

/** @param {Offered} column */
export const isShown = (column) => column.title === 'Bond' || (chosen.get(column.title) ?? Boolean(column.usual));

/** @param {Offered[]} columns */
export function columnChooser(columns) {
  return h('details.chooser', { id: 'columns' }, h('summary.button', {}, 'Columns'),
    h('div.menu', {}, columns.slice(1).map((c) => tick(c.title, isShown(c), (shown) => { chosen.set(c.title, shown); remember(); })),
      action('usual-columns', 'The usual ones', () => { chosen.clear(); remember(); })));
}
