// How a portfolio stands against its limits.

/** @import {Column} from './table.js' */
/** @import {Figure, Limit} from './wire.js' */
import { h } from './dom.js';
import { amount, bp, fixed, percent, withUnit, years } from './format.js';
import { MEASURES } from './measures.js';
import { groupName } from './words.js';

/** @typedef {(n: Figure) => string} Format */
/** @type {Format} */
const whole = (n) => fixed(n, 0);

/** @type {Record<string, Format>} */
const FORMATS = {
  money: amount, years: (n) => withUnit(years(n), ' y'), 'years × bp': whole, count: whole,
  rate: (n) => withUnit(percent(n), '%'), spread: (n) => withUnit(bp(n), ' bp'), share: (n) => withUnit(percent(n, 1), '%'),
};

/** @type {typeof MEASURES} */
export const LIMITED = {
  ...MEASURES, ctr_dv01: ['Share of DV01', 'share'], weight: ['Weight', 'share'], duration_contribution: ['Duration contribution', 'years'],
  positions: ['Positions', 'count'], unpriced: ['Unpriced', 'count'],
};

/** @param {Pick<Limit, 'measure'>} l @returns {[string, Format]} */
export function measureOf(l) {
  const [label, unit] = LIMITED[l.measure] ?? [l.measure, ''];
  return [label, FORMATS[unit] ?? years];
}

/** An abbreviation keeps its capitals. @param {string} title */
const inSentence = (title) => title.replace(/^(?!Macaulay)[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());

/** @param {Pick<Limit, 'measure' | 'key' | 'group' | 'active'>} l */
export const subject = (l) => [l.active && 'Active', l.key, l.active ? inSentence(measureOf(l)[0]) : measureOf(l)[0], l.group && `in ${groupName(l.group)}`].filter(Boolean).join(' ');

/** A breach as it stands now. Its diagnostic has the level at which it began. @param {Limit} l */
export function breachText(l, verb = 'is now') {
  const [, format] = measureOf(l);
  const level = `Limit "${l.limit}": ${subject(l)} ${verb} ${format(l.value)}`;
  if ((l.value ?? NaN) > (l.max ?? NaN)) return `${level}, above ${format(l.max)}.`;
  if ((l.value ?? NaN) < (l.min ?? NaN)) return `${level}, below ${format(l.min)}.`;
  return `${level}, and the breach stands while positions are left out.`;
}

/** Orders limits by how pressing they are. A breach can stand with any use, or none that is known. @param {Limit} l */
export const pressure = (l) => (l.breached ? 1e6 : 0) + (l.unmatched ? 1e3 : 0) + (l.used ?? 0);

/** A bar of a limit's use, with the figure. @param {Limit} l */
export function gauge(l) {
  if (l.unmatched && !l.breached) return h('span.badge.warning', { title: `${l.limit}: ${subject(l)}` }, 'Matches nothing');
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
  { title: 'On', width: 220, value: subject },
  { title: 'Level', leads: true, width: 100, value: (l) => l.value, format: (n, l) => measureOf(l)[1](n) },
  { title: 'Min', width: 100, value: (l) => l.min, format: bound },
  { title: 'Max', width: 100, value: (l) => l.max, format: bound },
  { title: 'Used', leads: true, width: 125, value: pressure, format: (_, l) => percent(l.used, 0), cell: gauge },
];
