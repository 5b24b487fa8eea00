// Portfolios as the rows of a tree, with the columns that compare them.

/** @import {Book} from '../book.js' */
/** @import {Column} from '../table.js' */
/** @import {Figure, Ladder, Limit, Portfolio} from '../wire.js' */
import { h } from '../dom.js';
import { amount, change, fixed, gain, signed, weighted, years } from '../format.js';
import { gauge, pressure } from '../limits.js';
import { link } from '../parts.js';
import { redraw } from '../redraw.js';
import { href } from '../route.js';
import { flagCounts } from '../words.js';

/**
 * A portfolio, or without one the total of a currency.
 * @typedef {{name: string, currency: string, portfolio?: Portfolio, limit?: Limit, kr01: Ladder, depth: number}
 *   & Record<'mv' | 'dv01' | 'moved' | 'cs01' | 'pnl' | 'bps' | 'positions' | 'unpriced', Figure>} Row
 */

/** The parents whose children are hidden. @type {Set<string>} */
const folded = new Set();

/** @param {Book} book @param {Portfolio} p @param {number} depth @returns {Row} */
function rowOf(book, p, depth) {
  const pnl = book.pnlOf(p);
  const limit = p.limits?.reduce((x, y) => (pressure(y) > pressure(x) ? y : x));
  return { ...p, name: p.portfolio, portfolio: p, depth, limit, pnl: pnl?.amount.total, bps: pnl?.bps.total, moved: change(p.dv01, pnl?.opening_dv01) };
}

/** The rows that are not folded away: of every portfolio, or of those under one. @param {Book} book @param {Portfolio} [top] */
export function treeRows(book, top) {
  return [...book.portfolios.values()].flatMap((p) => {
    const above = book.ancestorsOf(p);
    const inList = top ? above.slice(above.indexOf(top) + 1) : above;
    return (top && !above.includes(top)) || inList.some((parent) => folded.has(parent.portfolio)) ? [] : rowOf(book, p, inList.length);
  });
}

/** Puts each row after its parent's. They otherwise keep their order. @param {Row[]} rows */
export function underParents(rows) {
  /** @type {Map<string | undefined, Row[]>} */
  const children = new Map();
  for (const row of rows) {
    const parent = row.depth ? row.portfolio?.parent : undefined;
    if (!children.has(parent)) children.set(parent, []);
    children.get(parent)?.push(row);
  }
  /** @type {Set<Row>} */
  const placed = new Set();
  /** @param {Row} row */
  function place(row) {
    if (placed.has(row)) return;
    placed.add(row);
    children.get(row.name)?.forEach(place);
  }
  [...(children.get(undefined) ?? []), ...rows].forEach(place);
  return [...placed];
}

/** @param {Row} row */
function nameCell({ name, portfolio, depth }) {
  if (!portfolio) return name;
  const open = !folded.has(name);
  const onclick = () => { if (!folded.delete(name)) folded.add(name); redraw(); };
  return h('span.branch', { '--depth': depth },
    portfolio.children ? h('button.fold', { 'aria-expanded': String(open), 'aria-label': `${open ? 'Hide' : 'Show'} what is under ${name}`, onclick }) : h('span.fold'),
    link('portfolio', name));
}

/** @type {Column<Row>[]} */
export const naming = [
  { title: 'Portfolio', width: 190, value: (r) => r.name, cell: nameCell },
  { title: 'Ccy', width: 50, value: (r) => r.currency },
];

/** @type {Column<Row>} */
const activeColumn = {
  title: 'Active', unit: 'duration, y', width: 84, value: (r) => r.portfolio?.active?.duration_modified,
  format: (n, { portfolio: p }) => (p?.active ? weighted(p, signed(years(n))) : ''), attributes: (r) => ({ title: r.portfolio?.active && `against ${r.portfolio.active.benchmark}` }),
};

/** @param {Row[]} rows @returns {Column<Row>[]} */
export const treeColumns = (rows) => [
  ...naming,
  { title: 'Value', unit: 'with accrued', width: 125, value: (r) => r.mv, format: amount },
  {
    title: 'Unpriced', unit: 'left out', width: 84, value: (r) => r.unpriced, format: (n) => fixed(n, 0),
    cell: (r) => (r.unpriced ? h('a.badge.error', { href: r.portfolio ? href('portfolio', r.name) : href('diagnostics') }, `${fixed(r.unpriced, 0)} of ${fixed(r.positions, 0)}`) : h('span.muted', {}, '0')),
  },
  { title: 'DV01', unit: 'per bp', leads: true, width: 92, value: (r) => r.dv01, format: amount },
  { title: 'Change', unit: 'of DV01, today', width: 96, value: (r) => r.moved, format: gain },
  { title: 'CS01', unit: 'per bp', width: 88, value: (r) => r.cs01, format: amount },
  { title: 'Duration', unit: 'modified, y', width: 84, value: (r) => r.portfolio?.duration_modified, format: (n, r) => (r.portfolio ? weighted(r.portfolio, years(n)) : '') },
  ...(rows.some((r) => r.portfolio?.active) ? [activeColumn] : []),
  { title: 'Day P&L', unit: 'since the close', leads: true, width: 108, value: (r) => r.pnl, format: gain, toned: true },
  { title: 'Return', unit: 'bp', width: 66, value: (r) => r.bps, format: (n, r) => (r.portfolio ? signed(fixed(n, 1)) : ''), toned: true },
  { title: 'Limit use', unit: 'highest', leads: true, width: 125, value: (r) => r.limit && pressure(r.limit), format: () => '', cell: (r) => r.limit && gauge(r.limit) },
  { title: 'Conditions', width: 160, value: (r) => flagCounts(r.portfolio?.flags ?? null), attributes: () => ({ class: 'muted' }) },
];

/** A parent's row is bold, since its figures include those of the rows under it. @param {Column<Row>[]} columns @returns {Column<Row>[]} */
export const withParentsInBold = (columns) => columns.map((c) => ({ ...c, attributes: (r) => ({ ...c.attributes?.(r), 'data-parent': Boolean(r.portfolio?.children) }) }));
