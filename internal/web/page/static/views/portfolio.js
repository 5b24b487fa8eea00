// One portfolio: its totals, ladder, day, limits, groups and holdings.

/** @import {Book} from '../book.js' */
/** @import {Column} from '../table.js' */
/** @import {Attribution, Effects, Figure, Group, Limit, Portfolio} from '../wire.js' */
import { bars, waterfall } from '../charts.js';
import { h, typed } from '../dom.js';
import { UNRELIABLE, amount, amountsLike, bp, clock, count, fixed, isUnreliable, percent, signed, tone, weighted, withUnit, years } from '../format.js';
import { limitColumns } from '../limits.js';
import { blank, note, panel, tile } from '../parts.js';
import { redraw } from '../redraw.js';
import { href } from '../route.js';
import { Table } from '../table.js';
import { groupName } from '../words.js';
import { holdings, showUnpriced } from './holdings.js';
import { intraday } from './intraday.js';
import { quoteRisk } from './quoterisk.js';

/** Says how much of the value is not measured by its own terms, if any. @param {Portfolio} p */
function coverage({ coverage: shares }) {
  /** @param {Figure | undefined} share @param {string} what */
  const part = (share, what) => (share ? ` · ${share < 0.01 ? 'under 1' : fixed(100 * share, 0)}% of the value ${what}` : '');
  return part(shares?.approximated, 'is approximated') + part(shares?.no_risk, 'has no risk figures');
}

/** @param {Portfolio} p @param {Attribution | undefined} pnl */
function tiles(p, pnl) {
  const gain = signed(amount(pnl?.amount.total));
  const unpriced = h('button.badge.error', { id: 'unpriced', onclick: showUnpriced }, `${fixed(p.unpriced, 0)} unpriced, left out`);
  return h('div.tiles', {},
    tile('Value', amount(p.mv), p.unpriced ? unpriced : `${p.currency}, with accrued`),
    tile('Day P&L', gain, !pnl ? 'no close yet' : pnl.bps.total === null ? p.currency : `${p.currency}, ${signed(fixed(pnl.bps.total, 1))} bp`, tone(gain)),
    tile('DV01', amount(p.dv01), `${p.currency} per bp`),
    tile('CS01', amount(p.cs01), `${p.currency} per bp`),
    tile('Duration', weighted(p, years(p.duration_modified)), `modified; effective ${weighted(p, years(p.duration_effective))}`),
    tile('Convexity', weighted(p, fixed(p.convexity, 1)), 'years²'),
    tile('Yield to worst', weighted(p, withUnit(percent(p.ytw), '%')), `OAS ${weighted(p, withUnit(bp(p.oas), ' bp'))}`),
    tile('Yield', weighted(p, withUnit(percent(p.ytm), '%')), `Z-spread ${weighted(p, withUnit(bp(p.z_spread), ' bp'))}`));
}

/** The curve and the grouping that were last chosen. */
const chosen = { curve: '', grouping: '' };

/** @param {keyof typeof chosen} what @param {string} value @param {[string, string][]} options */
function choice(what, value, options) {
  return h('select', { 'aria-label': what, value, onchange: (event) => { chosen[what] = typed(event); redraw(); } },
    options.map(([option, text]) => h('option', { key: option, value: option }, text)));
}

/** @param {Portfolio} p */
function ladder(p) {
  const curves = Object.keys(p.by_curve ?? {});
  const curve = curves.length > 1 && curves.includes(chosen.curve) ? chosen.curve : '';
  const kr01 = curve ? p.by_curve?.[curve].kr01 : p.kr01;
  return panel('Key-rate ladder',
    [note(`KR01, ${p.currency} per bp`), curves.length > 1 && choice('curve', curve, [['', 'All curves'], ...curves.map((id) => /** @type {[string, string]} */ ([id, id]))])],
    kr01 ? bars(Object.keys(kr01), [Object.values(kr01)], amountsLike(Object.values(kr01))) : blank('No position has key-rate risk yet: that needs a price and a curve.'));
}

/** @type {[keyof Effects, string][]} */
const EFFECTS = [['income', 'Income'], ['roll', 'Roll'], ['curve', 'Curve'], ['spread', 'Spread'], ['fx', 'FX'], ['selection', 'Selection'], ['total', 'Total']];

/** @param {Attribution | undefined} pnl */
function attribution(pnl) {
  if (!pnl) return panel('P&L by cause', null, blank('P&L is explained from the last close, and no valuation date has closed yet.'));
  return panel('P&L by cause', [note(`${pnl.currency}, ${pnl.from} close to ${clock(pnl.time)}`), pnl.unpriced > 0 && h('span.badge.error', {}, `${fixed(pnl.unpriced, 0)} left out`)],
    waterfall(EFFECTS.map(([effect, label]) => ({ label, value: pnl.amount[effect], bps: pnl.bps[effect] }))));
}

/** @type {Table<Limit>} */
const limitTable = new Table('limits', (l) => l.limit, 6, 0);
/** @type {Table<Group>} */
const groupTable = new Table('groups', (g) => JSON.stringify(g.key), 10, 0);

/** @param {Portfolio} p @param {Attribution | undefined} pnl */
function groups(p, pnl) {
  const groupingOf = (/** @type {Group} */ g) => Object.keys(g.key).join(' / ');
  const groupings = [...new Set(p.groups?.map(groupingOf))];
  if (!p.groups?.length) return null;
  const grouping = groupings.includes(chosen.grouping) ? chosen.grouping : groupings[0];
  const gains = new Map(pnl?.groups?.map((g) => [JSON.stringify(g.key), g.amount.total]));
  /** @type {Column<Group>[]} */
  const columns = [
    { title: 'Group', width: 170, value: (g) => groupName(g.key) },
    { title: 'Positions', width: 80, value: (g) => g.positions, format: (n) => fixed(n, 0) },
    { title: 'Value', unit: p.currency, width: 125, value: (g) => g.mv, format: amount },
    { title: 'Unpriced', unit: 'left out', width: 80, value: (g) => g.unpriced, format: (n) => fixed(n, 0), cell: (g) => h('span', { class: g.unpriced ? 'badge error' : 'muted' }, fixed(g.unpriced, 0)) },
    { title: 'DV01', unit: 'per bp', width: 95, value: (g) => g.dv01, format: amount },
    { title: 'Share', unit: '% of DV01', width: 85, value: (g) => g.ctr_dv01, format: (n) => percent(n, 1) },
    { title: 'CS01', unit: 'per bp', width: 95, value: (g) => g.cs01, format: amount },
    { title: 'Duration', unit: 'modified, y', width: 90, value: (g) => g.duration_modified, format: (n, g) => weighted(g, years(n)) },
    { title: 'YTW', unit: '%', width: 80, value: (g) => g.ytw, format: (n, g) => weighted(g, percent(n)) },
    { title: 'OAS', unit: 'bp', width: 70, value: (g) => g.oas, format: (n, g) => weighted(g, bp(n)) },
    { title: 'Yield', unit: '%', width: 80, value: (g) => g.ytm, format: (n, g) => weighted(g, percent(n)) },
    { title: 'Z-spread', unit: 'bp', width: 85, value: (g) => g.z_spread, format: (n, g) => weighted(g, bp(n)) },
    { title: 'Day P&L', unit: p.currency, width: 110, value: (g) => gains.get(JSON.stringify(g.key)), format: (n) => signed(amount(n)), toned: true },
  ];
  const rows = p.groups.filter((g) => groupingOf(g) === grouping);
  const table = groupTable.about(`${p.portfolio} ${grouping}`).draw(columns, rows);
  return panel('Groups', [
    groupings.length > 1 ? choice('grouping', grouping, groupings.map((name) => [name, `by ${name}`])) : note(`by ${grouping}`),
    rows.some(isUnreliable) && note(UNRELIABLE), groupTable.resort(),
  ], table);
}

/** @param {Portfolio} p */
function limits(p) {
  const table = p.limits && limitTable.about(p.portfolio).draw(limitColumns, p.limits);
  return table && panel('Limits', limitTable.resort(), table);
}

/** @param {Book} book @param {string} id */
export function portfolio(book, id) {
  const p = book.portfolios.get(id);
  if (!p) return [h('div.title', {}, h('h1.id', {}, id)), blank(book.at ? 'There was no such portfolio at this moment.' : 'No such portfolio has been published.')];
  const pnl = book.pnlOf(p);
  const breaches = p.limits?.filter((l) => l.breached).length ?? 0;
  return [
    h('div.title', {}, h('h1.id', {}, id), note(count(p.positions, 'position') + coverage(p), isUnreliable(p) && ` · ${UNRELIABLE}`),
      breaches > 0 && h('a.badge.error', { href: href('diagnostics') }, `${count(breaches, 'limit')} breached`),
      h('a.button.last', { href: href('whatif', id) }, 'What-if and hedge')),
    tiles(p, pnl),
    h('div.columns', {}, ladder(p), intraday(book, p), attribution(pnl)),
    quoteRisk(book, p),
    limits(p),
    holdings(book, p),
    groups(p, pnl),
  ];
}
