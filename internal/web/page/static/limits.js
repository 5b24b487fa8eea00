// How a portfolio stands against its limits.

/** @import {Column} from './table.js' */
/** @import {Figure, Limit} from './wire.js' */
import { h } from './dom.js';
import { amount, bp, fixed, percent, withUnit, years } from './format.js';
import { groupName } from './words.js';

/** @typedef {(n: Figure) => string} Format */
/** @type {Format} */
const inYears = (n) => withUnit(years(n), ' y');
/** @type {Format} */
const whole = (n) => fixed(n, 0);

/** @type {Record<string, [string, Format]>} */
const MEASURES = {
  mv: ['Value', amount], gross_mv: ['Gross value', amount], dv01: ['DV01', amount], cs01: ['CS01', amount], kr01: ['KR01', amount],
  ctr_dv01: ['Share of DV01', (n) => withUnit(percent(n, 1), '%')], ytm: ['Yield', (n) => withUnit(percent(n), '%')],
  z_spread: ['Z-spread', (n) => withUnit(bp(n), ' bp')], convexity: ['Convexity', years], dts: ['DTS', whole],
  duration_macaulay: ['Macaulay duration', inYears], duration_modified: ['Modified duration', inYears],
  duration_effective: ['Effective duration', inYears], spread_duration: ['Spread duration', inYears], krd: ['KRD', inYears],
  positions: ['Positions', whole], unpriced: ['Unpriced', whole],
};

/** @param {Limit} l @returns {[string, Format]} */
const measureOf = (l) => MEASURES[l.measure] ?? [l.measure, years];

/** @param {Limit} l */
const subject = (l) => [l.key, measureOf(l)[0], l.group && `in ${groupName(l.group)}`].filter(Boolean).join(' ');

/** Orders limits by how pressing they are. A breach can stand with any use, or none that is known. @param {Limit} l */
export const pressure = (l) => (l.breached ? 1e6 : 0) + (l.used ?? 0);

/** A bar of a limit's use, with the figure. @param {Limit} l */
export function gauge(l) {
  const state = l.breached ? 'breached' : (l.used ?? 0) >= 0.9 ? 'near' : '';
  return h('span.gauge', { class: state, title: `${l.limit}: ${subject(l)}` },
    l.breached ? h('b', {}, 'BREACH') : h('span.track', {}, h('i', { '--from': '0%', '--size': `${Math.min(100, 100 * (l.used ?? 0))}%` })),
    h('span', {}, withUnit(percent(l.used, 0), '%')));
}

/** @param {Figure} n @param {Limit} l */
const bound = (n, l) => (n === null ? '' : measureOf(l)[1](n));

/** @type {Column<Limit>[]} */
export const limitColumns = [
  { title: 'Limit', width: 130, value: (l) => l.limit },
  { title: 'On', width: 160, value: subject },
  { title: 'Level', width: 100, value: (l) => l.value, format: (n, l) => measureOf(l)[1](n) },
  { title: 'Min', width: 100, value: (l) => l.min, format: bound },
  { title: 'Max', width: 100, value: (l) => l.max, format: bound },
  { title: 'Used', width: 125, value: pressure, format: (_, l) => percent(l.used, 0), cell: gauge },
];
