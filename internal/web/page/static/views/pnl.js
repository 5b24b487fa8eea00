// A portfolio's P&L by day for a month, and today's by holding.

/** @import {Book} from '../book.js' */
/** @import {Answer} from '../resource.js' */
/** @import {Column} from '../table.js' */
/** @import {Attribution, Effects, Figure, Holding, Holdings, Portfolio} from '../wire.js' */
import { request } from '../api.js';
import { bars } from '../charts.js';
import { h } from '../dom.js';
import { amount, bp, count, fixed, gain, signed, tone, withUnit } from '../format.js';
import { live } from '../live.js';
import { action, awaiting, blank, freshness, isOld, note, panel, tile } from '../parts.js';
import { ask, want } from '../resource.js';
import { Table } from '../table.js';
import { EFFECTS } from '../words.js';
import { noSuchPortfolio, portfolioTitle } from './heading.js';
import { isVast } from './holdings.js';

// A close can be restated, which the stream does not carry.
const REFRESH_MS = 5000;
const MAX_MOVERS = 8;

/** How many months before the valuation date's the chosen one is. */
const shown = { portfolio: '', back: 0 };

/** @param {string} date @param {number} back @returns {[first: string, last: string]} */
function monthOf(date, back) {
  const [year, month] = date.split('-').map(Number);
  const day = (/** @type {number} */ m, /** @type {number} */ d) => new Date(Date.UTC(year, m, d)).toISOString().slice(0, 10);
  return [day(month - 1 - back, 1), day(month - back, 0)];
}

/** @typedef {{date: string, notes: string, amount: Effects, bps: Figure, active?: Figure, dv01?: Figure, running?: Figure}} Day */

/** A sum that lacks a day is not given. @param {Figure[]} figures */
const total = (figures) => (figures.includes(null) ? null : figures.reduce((/** @type {number} */ n, x) => n + (x ?? 0), 0));

/** Amounts in an earlier reporting currency are shown, and never added up. @param {Attribution[]} days @param {string} currency @returns {[Day[], Day]} */
function rowsOf(days, currency) {
  const money = (/** @type {Attribution} */ a, /** @type {keyof Effects} */ effect) => (a.currency === currency ? a.amount[effect] : null);
  const rows = days.map((a, i) => ({
    date: a.date, amount: a.amount, bps: a.bps.total, active: a.active_bps?.total, dv01: a.dv01, running: total(days.slice(0, i + 1).map((day) => money(day, 'total'))),
    notes: [!a.final && 'not closed', a.restated && 'restated', a.unpriced && `${fixed(a.unpriced, 0)} left out`, a.currency !== currency && `in ${a.currency}`].filter(Boolean).join(', '),
  }));
  const amounts = /** @type {Effects} */ (Object.fromEntries(EFFECTS.map(([effect]) => [effect, total(days.map((a) => money(a, effect)))])));
  return [rows, { date: 'Month', notes: '', amount: amounts, bps: total(rows.map((r) => r.bps)), active: total(rows.map((r) => r.active)) }];
}

/** @type {Table<Day>} */
const table = new Table('days', (d) => d.date, 31, 'Date');

/** @param {boolean} benchmarked @returns {Column<Day>[]} */
const columns = (benchmarked) => [
  { title: 'Date', width: 100, value: (d) => d.date },
  ...EFFECTS.map(([effect, title]) => /** @type {Column<Day>} */ ({ title, width: effect === 'total' ? 116 : 92, leads: effect === 'total', value: (d) => d.amount[effect], format: gain, toned: effect === 'total' })),
  { title: 'Return', unit: 'bp', width: 70, value: (d) => d.bps, format: (n) => signed(fixed(n, 1)), toned: true },
  ...(benchmarked ? [/** @type {Column<Day>} */ ({ title: 'Active', unit: 'bp', width: 70, value: (d) => d.active, format: (n) => signed(fixed(n, 1)), toned: true })] : []),
  { title: 'So far', unit: 'in the month', width: 100, value: (d) => d.running, format: (n) => (n === undefined ? '' : gain(n)), toned: true },
  { title: 'DV01', unit: 'at the end', leads: true, width: 90, value: (d) => d.dv01, format: (n) => (n === undefined ? '' : amount(n)) },
  { title: 'Notes', width: 130, value: (d) => d.notes, attributes: () => ({ class: 'muted' }) },
];

/** @param {Book} book @param {Portfolio} p */
function month(book, p) {
  const [from, until] = monthOf(p.date, shown.back);
  const today = shown.back ? undefined : book.pnlOf(p);
  const version = live.broken ? null : `${live.resets} ${today?.from} ${Math.floor(Date.now() / REFRESH_MS)}`;
  // A past book's days end before its own date, which has closed since.
  const last = book.at && !shown.back ? new Date(Date.parse(p.date) - 86_400_000).toISOString().slice(0, 10) : until;
  /** @type {Answer<{closes: Attribution[], tracking_error?: Figure}>} */
  const answer = want(JSON.stringify(['closes', p.portfolio, from, last]), version,
    async (signal) => (last < from ? { closes: [] } : (await request('portfolios/_/closes', { signal, id: p.portfolio, from, until: last })).json()));
  const turn = (/** @type {number} */ by) => () => (shown.back = Math.max(0, shown.back + by));
  const turning = [action('earlier-month', '‹', turn(1)), h('b', { id: 'month' }, from.slice(0, 7)), action('later-month', '›', turn(-1)), note(p.currency)];
  if (!answer.data) return [panel('P&L by day', turning, awaiting(answer))];
  const days = [...answer.data.closes.filter((a) => a.date !== today?.date), ...(today ? [today] : [])];
  if (!days.length) return [panel('P&L by day', turning, blank('No valuation date of this month has a P&L.'))];
  const [rows, sum] = rowsOf(days, p.currency);
  const benchmarked = days.some((a) => a.active_bps);
  const made = gain(sum.amount.total);
  return [
    h('div.tiles', {}, tile('Month', made, `${p.currency}, over ${count(days.length, 'day')}`, tone(made)), tile('Return', withUnit(signed(fixed(sum.bps, 1)), ' bp'), 'the sum of the days'),
      benchmarked && tile('Active return', withUnit(signed(fixed(sum.active, 1)), ' bp'), 'less the benchmark'),
      benchmarked && tile('Tracking error', withUnit(bp(answer.data.tracking_error), ' bp'), 'a year, from the closed days')),
    panel('P&L by day', [...turning, answer.error && h('span.badge.warning', {}, answer.error)], table.about(`${p.portfolio} ${from}`).draw(columns(benchmarked), rows, [sum])),
  ];
}

/** @param {string} title @param {Holding[]} rows @param {Answer<Holdings>} answer */
function movers(title, rows, answer) {
  const some = rows.slice(0, MAX_MOVERS);
  return panel(title, freshness(answer), some.length ? bars(some.map((r) => [r.instrument, r.portfolio].filter(Boolean).join(' in ')), [some.map((r) => r.pnl)], gain) : blank('There are none.'));
}

/** @param {Book} book @param {Portfolio} p */
function byHolding(book, p) {
  if (!book.pnlOf(p) || isVast(p)) return null;
  /** @type {Answer<Holdings>} */
  const answer = ask(book, 'portfolios/_', { id: p.portfolio, brief: 'true' }, p.seq);
  if (!answer.data) return null;
  const rows = [...(answer.data.holdings ?? []), ...(answer.data.closed_holdings ?? [])].sort((x, y) => (y.pnl ?? 0) - (x.pnl ?? 0));
  return h('div.columns', { id: 'movers', class: isOld(answer) && 'old' },
    movers('Largest gains today', rows.filter((r) => (r.pnl ?? 0) > 0), answer), movers('Largest losses today', rows.filter((r) => (r.pnl ?? 0) < 0).reverse(), answer));
}

/** @param {Book} book @param {string} id */
export function pnl(book, id) {
  const p = book.portfolios.get(id);
  if (!p) return noSuchPortfolio(book, id);
  if (shown.portfolio !== id) Object.assign(shown, { portfolio: id, back: 0 });
  return [portfolioTitle(book, p), ...month(book, p), !shown.back && byHolding(book, p)];
}
