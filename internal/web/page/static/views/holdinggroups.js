// Holdings added up by any label, each group leading to its own.

/** @import {Column} from '../table.js' */
/** @import {ActiveGroup, Figure, Holding, Holdings} from '../wire.js' */
import { h } from '../dom.js';
import { amount, bp, fixed, gain, percent, signed, years } from '../format.js';
import { heading } from '../words.js';
import { isUnpriced, labelOf } from './filter.js';

/** A sum leaves out a null, as a rollup does. @param {Holding[]} rows @param {(row: Holding) => Figure} of */
const sum = (rows, of) => (rows.length && rows.every((r) => of(r) === null) ? null : rows.reduce((n, r) => n + (of(r) ?? 0), 0));

/** The mean by value, or null if longs and shorts so nearly cancel that it would say little. @param {Holding[]} rows @param {'ytw' | 'oas'} name */
function mean(rows, name) {
  const counted = rows.filter((r) => r[name] !== null && r.mv);
  const [net, gross] = [sum(counted, (r) => r.mv) ?? 0, sum(counted, (r) => Math.abs(r.mv ?? 0)) ?? 0];
  return Math.abs(net) > 0.1 * gross ? (sum(counted, (r) => (r.mv ?? 0) * (r[name] ?? 0)) ?? 0) / net : null;
}

/**
 * A group of holdings added up. Its value is that of the label, which the total lacks.
 * @typedef {{value?: string, active?: ActiveGroup}
 *   & Record<'positions' | 'unpriced' | 'mv' | 'dv01' | 'ctr_dv01' | 'cs01' | 'duration_contribution' | 'ytw' | 'oas' | 'pnl', Figure>} Summed
 */

/** @param {Holding[]} rows @param {string} [value] @returns {Summed} */
export function summed(rows, value) {
  return {
    value, positions: rows.filter((r) => r.face !== 0).length, unpriced: rows.filter(isUnpriced).length, ytw: mean(rows, 'ytw'), oas: mean(rows, 'oas'),
    mv: sum(rows, (r) => r.mv), dv01: sum(rows, (r) => r.dv01), ctr_dv01: sum(rows, (r) => r.ctr_dv01), cs01: sum(rows, (r) => r.cs01),
    duration_contribution: sum(rows, (r) => r.duration_contribution), pnl: sum(rows, (r) => r.pnl),
  };
}

/** @param {Holding[]} rows @param {string} key @param {ActiveGroup[]} active by that key, among them those that only the benchmark has */
export function groupsOf(rows, key, active) {
  /** @type {Map<string, Holding[]>} */
  const members = new Map(active.map((g) => [g.key[key], []]));
  for (const row of rows) {
    const value = labelOf(row, key);
    if (!members.has(value)) members.set(value, []);
    members.get(value)?.push(row);
  }
  const against = new Map(active.map((g) => [g.key[key], g]));
  return [...members].map(([value, held]) => ({ ...summed(held, value), active: against.get(value) }));
}

/** @type {Column<{unpriced: Figure}>} */
export const unpricedColumn = {
  title: 'Unpriced', unit: 'left out', width: 80, value: (g) => g.unpriced, format: (n) => fixed(n, 0),
  cell: (g) => h('span', { class: g.unpriced ? 'badge error' : 'muted' }, fixed(g.unpriced, 0)),
};

/** @type {Column<Summed>[]} */
const activeColumns = [
  { title: 'Active weight', unit: '%', width: 104, value: (g) => g.active?.weight, format: (n, g) => (g.active ? signed(percent(n, 2)) : '') },
  { title: 'Active duration', unit: 'contribution, y', width: 116, value: (g) => g.active?.duration_contribution, format: (n, g) => (g.active ? signed(years(n)) : '') },
];

/** @param {Holdings} from @param {string} key @param {Summed[]} groups @param {(value: string) => void} open @returns {Column<Summed>[]} */
export function groupColumns(from, key, groups, open) {
  return [
    {
      title: 'Group', unit: heading(key), width: 200, value: (g) => g.value,
      cell: ({ value }) => (value === undefined ? 'Total' : h('button.link.id', { onclick: () => open(value) }, value || '(none)')),
    },
    { title: 'Positions', width: 80, value: (g) => g.positions, format: (n) => fixed(n, 0) },
    { title: 'Value', unit: from.currency, width: 125, value: (g) => g.mv, format: amount },
    { title: 'Weight', unit: '% of value', width: 80, value: (g) => g.mv, format: (n) => percent(typeof n === 'number' && from.mv ? n / from.mv : null, 2) },
    unpricedColumn,
    { title: 'DV01', unit: 'per bp', leads: true, width: 90, value: (g) => g.dv01, format: amount },
    { title: 'Share', unit: '% of DV01', width: 80, value: (g) => g.ctr_dv01, format: (n) => percent(n, 1) },
    { title: 'CS01', unit: 'per bp', width: 90, value: (g) => g.cs01, format: amount },
    { title: 'Duration', unit: 'contribution, y', width: 100, value: (g) => g.duration_contribution, format: years },
    { title: 'YTW', unit: '%', width: 70, value: (g) => g.ytw, format: (n) => percent(n) },
    { title: 'OAS', unit: 'bp', width: 70, value: (g) => g.oas, format: bp },
    { title: 'Day P&L', unit: from.currency, leads: true, width: 100, value: (g) => g.pnl, format: gain, toned: true },
    ...(groups.some((g) => g.active) ? activeColumns : []),
  ];
}
