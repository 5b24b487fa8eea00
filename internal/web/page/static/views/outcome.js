// The answer to a what-if or a request for a hedge: before and after.

/** @import {Column} from '../table.js' */
/** @import {Figure, Hedge, Ladder, Limit, Portfolio, WhatIf} from '../wire.js' */
import { bars } from '../charts.js';
import { h } from '../dom.js';
import { UNRELIABLE, amount, amountsLike, bp, change, count, fixed, gain, isUnreliable, percent, signed, tone, weighted, years } from '../format.js';
import { breachText, limitColumns } from '../limits.js';
import { link, note, panel, sentence, tile } from '../parts.js';
import { Table } from '../table.js';
import { condition } from '../words.js';

/** A swap that a hedge proposes, which the book does not have yet. */
const PAR_SWAP = /^(SOFR|ESTR|SONIA|EURIBOR[36]M)(:|-\w+-\d{4}-)/i;

const MAX_LEFT_OUT = 20;

/** Each measure, and whether it is weighted by value. @type {[string, (p: Portfolio) => Figure, (n: Figure) => string, boolean?][]} */
const MEASURES = [
  ['Value', (p) => p.mv, amount], ['DV01', (p) => p.dv01, amount], ['CS01', (p) => p.cs01, amount],
  ['Mod. duration, y', (p) => p.duration_modified, years, true], ['Eff. duration, y', (p) => p.duration_effective, years, true],
  ['Convexity', (p) => p.convexity, (n) => fixed(n, 1), true], ['Yield to worst, %', (p) => p.ytw, percent, true], ['OAS, bp', (p) => p.oas, bp, true],
  ['Yield, %', (p) => p.ytm, percent, true], ['Z-spread, bp', (p) => p.z_spread, bp, true],
  ['Positions', (p) => p.positions, (n) => fixed(n, 0)], ['Unpriced', (p) => p.unpriced, (n) => fixed(n, 0)],
];

/** @type {typeof MEASURES} */
const ACTIVE_MEASURES = [['Active DV01', (p) => p.active?.dv01, amount], ['Active duration', (p) => p.active?.duration_modified, years, true]];

/** @param {Portfolio} before @param {Portfolio} after */
function comparison(before, after) {
  return panel('Before and after', [before, after].some(isUnreliable) && note(UNRELIABLE), h('table.rates', { id: 'comparison' },
    h('thead', {}, h('tr', {}, h('td'), ['Before', 'After', 'Change'].map((title) => h('th.num', { scope: 'col' }, title)))),
    h('tbody', {}, [...MEASURES, ...(after.active ? ACTIVE_MEASURES : [])].map(([label, of, format, isWeighted]) => h('tr', { 'data-row': label }, h('th', { scope: 'row' }, label),
      [before, after].map((p) => h('td.num', {}, isWeighted ? weighted(p, format(of(p))) : format(of(p)))),
      h('td.num', {}, signed(format(change(of(after), of(before))))))))));
}

/** @param {Ladder} before @param {Ladder} after */
function ladders(before, after) {
  const keys = Object.keys(after ?? before ?? {});
  const series = [before, after].map((ladder) => keys.map((key) => ladder?.[key]));
  return panel('Key-rate ladder', note('KR01, per bp'), bars(keys, series, amountsLike(series.flat()), ['Before', 'After']));
}

/** @type {Table<Limit>} */
const limitTable = new Table('limits-after', (l) => l.limit, 8, 'Limit');

/** @param {Portfolio | undefined} after */
const limits = (after) => after?.limits && panel('Limits afterwards', null, limitTable.about(`${after.portfolio} ${after.seq}`).draw(limitColumns, after.limits));

/** @param {string[] | null} notes @param {WhatIf['left_out']} leftOut */
export function remarks(notes, leftOut = null) {
  const more = (leftOut?.length ?? 0) - MAX_LEFT_OUT;
  const items = [
    ...(notes ?? []).map((text) => h('li', {}, sentence(text))),
    ...(leftOut ?? []).slice(0, MAX_LEFT_OUT).map((l) => h('li', {}, link('bond', l.instrument), ` is left out of the P&L: ${condition(l.reason).toLowerCase()}.`)),
    ...(more > 0 ? [h('li', {}, `So are ${fixed(more, 0)} more.`)] : []),
  ];
  return items.length > 0 && h('ul.messages.panel', {}, items);
}

/** @typedef {{instrument: string, place: number} & Partial<Record<'face' | 'price' | 'cost' | 'pnl' | 'mv' | 'dv01', Figure>>} Deal */
/** @type {Column<Deal>[]} */
const dealColumns = [
  { title: 'Bond', width: 170, value: (d) => d.instrument, cell: (d) => (PAR_SWAP.test(d.instrument) ? h('span.id', {}, d.instrument) : link('bond', d.instrument)) },
  { title: 'Side', width: 65, value: (d) => (!d.face ? '' : (PAR_SWAP.test(d.instrument) ? ['Receive', 'Pay'] : ['Buy', 'Sell'])[Number(d.face < 0)]) },
  { title: 'Face', width: 120, value: (d) => d.face, format: amount },
];
/** @type {Table<Deal>} */
const fills = new Table('fills', (d) => String(d.place), 8);
/** @type {Table<Deal>} */
const legs = new Table('legs', (d) => d.instrument, 12);

/** @param {WhatIf} reply */
export function whatIfOutcome({ before, after, shock, ...reply }) {
  const [pnl, shocked] = [gain(reply.pnl), gain(shock?.pnl)];
  const above = reply.breaches?.filter((b) => b.portfolio) ?? [];
  const fresh = reply.breaches?.filter((b) => b.new).length ?? 0;
  return [
    h('div.tiles', {},
      tile('P&L', pnl, reply.left_out?.length ? h('span.badge.error', {}, `${fixed(reply.left_out.length, 0)} left out`) : 'trades and shock', tone(pnl)),
      shock && tile('Of the shock', shocked, `sensitivities say ${gain(shock.estimate.total)}`, tone(shocked)),
      tile('DV01 after', amount(after.dv01), `${gain(change(after.dv01, before.dv01))} per bp`),
      tile('Limits breached', after.limits || above.length ? fixed(reply.breaches?.length ?? 0, 0) : 'none',
        fresh ? h('span.badge.error', {}, `${fresh} new`) : after.limits && `it has ${count(after.limits.length, 'limit')}`)),
    above.length > 0 && h('ul.messages.panel', { id: 'breaches-above' }, above.map((l) => h('li', {},
      h('span.badge.error', {}, l.new ? 'New breach' : 'Breach'), ' ', link('portfolio', l.portfolio ?? ''), ` ${breachText(l, 'would be')}`))),
    remarks(reply.notes, reply.left_out),
    h('div.pair', {}, comparison(before, after), ladders(before.kr01, after.kr01)),
    Boolean(reply.trades?.length) && panel('Trades', null, fills.draw([...dealColumns,
      { title: 'Price', unit: 'clean', width: 90, value: (d) => d.price, format: (n) => fixed(n, 4) },
      { title: 'Cost', unit: 'with accrued', width: 120, value: (d) => d.cost, format: amount },
      { title: 'P&L', unit: 'against the mark', width: 120, value: (d) => d.pnl, format: gain, toned: true },
    ], (reply.trades ?? []).map((trade, place) => ({ ...trade, place })))),
    limits(after),
  ];
}

/** @param {Hedge} reply */
export function hedgeOutcome({ unhedged, remaining, ...reply }) {
  return [
    h('div.tiles', {},
      tile('DV01 before', amount(unhedged.dv01), reply.after?.unpriced ? h('span.badge.error', {}, `${fixed(reply.after.unpriced, 0)} unpriced, not hedged`) : 'per bp'),
      tile('DV01 after', amount(remaining.dv01), 'per bp')),
    remarks(reply.notes),
    panel('Hedge trades', null, legs.draw([...dealColumns,
      { title: 'Value', unit: 'with accrued', width: 120, value: (d) => d.mv, format: amount },
      { title: 'DV01', unit: 'per bp', width: 100, value: (d) => d.dv01, format: amount },
    ], reply.legs.map((leg, place) => ({ ...leg, place })))),
    ladders(unhedged.kr01, remaining.kr01),
    limits(reply.after),
  ];
}
