// One portfolio: its totals, ladder, day, limits, groups and holdings.

/** @import {Book} from '../book.js' */
/** @import {Column} from '../table.js' */
/** @import {Attribution, Figure, Group, Limit, Portfolio} from '../wire.js' */
/** @import {Row} from './tree.js' */
import { bars, ladderBars, waterfall } from '../charts.js';
import { h } from '../dom.js';
import { UNRELIABLE, amount, amountsLike, bp, clock, count, fixed, gain, isUnreliable, percent, signed, tone, weighted, withUnit, years } from '../format.js';
import { limitColumns } from '../limits.js';
import { action, blank, choice, facts, note, panel, tile } from '../parts.js';
import { Table } from '../table.js';
import { EFFECTS, groupName } from '../words.js';
import { activeRisk } from './active.js';
import { noSuchPortfolio, portfolioTitle } from './heading.js';
import { unpricedColumn } from './holdinggroups.js';
import { holdings, isVast, showGroup, showUnpriced } from './holdings.js';
import { intraday } from './intraday.js';
import { quoteRisk } from './quoterisk.js';
import { treeColumns, treeRows, underParents, withParentsInBold } from './tree.js';

/** Says how much of the value is not measured by its own terms, if any. @param {Portfolio} p */
function coverage({ coverage: shares }) {
  /** @param {Figure | undefined} share @param {string} what */
  const part = (share, what) => (share ? ` · ${share < 0.01 ? 'under 1' : fixed(100 * share, 0)}% of the value ${what}` : '');
  return part(shares?.approximated, 'is approximated') + part(shares?.no_risk, 'has no risk figures');
}

/** @param {Portfolio} p */
const unpriced = (p) => p.unpriced > 0 && h('button.badge.error', { id: 'unpriced', onclick: showUnpriced }, `${fixed(p.unpriced, 0)} unpriced, left out`);

/** What stands for the tiles once they are folded away. @param {Portfolio} p @param {Attribution | undefined} pnl */
function headlines(p, pnl) {
  const made = gain(pnl?.amount.total);
  const figure = (/** @type {string} */ label, /** @type {string} */ text) => h('span', { 'data-tile': label }, note(label), ' ', h('strong', { class: tone(text), flash: text }, text));
  return h('span.headlines', {}, figure('DV01', amount(p.dv01)), figure('Day P&L', made), figure('Value', amount(p.mv)), figure('Duration', weighted(p, years(p.duration_modified))), unpriced(p));
}

/** @param {Portfolio} p @param {Attribution | undefined} pnl */
function tiles(p, pnl) {
  const made = gain(pnl?.amount.total);
  return h('div.tiles', {},
    tile('Value', amount(p.mv), unpriced(p) || `${p.currency}, with accrued`),
    tile('Day P&L', made, !pnl ? 'no close yet' : pnl.bps.total === null ? p.currency : `${p.currency}, ${signed(fixed(pnl.bps.total, 1))} bp`, tone(made)),
    tile('DV01', amount(p.dv01), `${p.currency} per bp`),
    tile('CS01', amount(p.cs01), `${p.currency} per bp`),
    tile('Duration', weighted(p, years(p.duration_modified)), `modified; effective ${weighted(p, years(p.duration_effective))}`),
    tile('Convexity', weighted(p, fixed(p.convexity, 1)), 'years²'),
    tile('Yield to worst', weighted(p, withUnit(percent(p.ytw), '%')), `OAS ${weighted(p, withUnit(bp(p.oas), ' bp'))}`),
    tile('Yield', weighted(p, withUnit(percent(p.ytm), '%')), `Z-spread ${weighted(p, withUnit(bp(p.z_spread), ' bp'))}`));
}

/** The curve and the grouping that were last chosen, and whether the charts are folded away. */
const chosen = { curve: '', grouping: '', folded: localStorage.getItem('keyrate-charts') === 'folded' };

function fold() {
  chosen.folded = !chosen.folded;
  localStorage.setItem('keyrate-charts', chosen.folded ? 'folded' : 'shown');
}

/** @param {Portfolio} p */
function ladder(p) {
  const curves = Object.keys(p.by_curve ?? {});
  const curve = curves.length > 1 && curves.includes(chosen.curve) ? chosen.curve : '';
  const kr01 = curve ? p.by_curve?.[curve].kr01 : p.kr01;
  return panel('Key-rate ladder',
    [note(`KR01, ${p.currency} per bp`), curves.length > 1 && choice('curve', curve, [['', 'All curves'], ...curves.map((id) => /** @type {[string, string]} */ ([id, id]))], (id) => (chosen.curve = id))],
    kr01 ? ladderBars(kr01, amountsLike(Object.values(kr01))) : blank('No position has key-rate risk yet: that needs a price and a curve.'));
}

/** @param {Attribution | undefined} pnl */
function attribution(pnl) {
  if (!pnl) return panel('P&L by cause', null, blank('P&L is explained from the last close, and no valuation date has closed yet.'));
  return panel('P&L by cause', [note(`${pnl.currency}, ${pnl.from} close to ${clock(pnl.time)}`), pnl.unpriced > 0 && h('span.badge.error', {}, `${fixed(pnl.unpriced, 0)} left out`)],
    waterfall(EFFECTS.map(([effect, label]) => ({ label, value: pnl.amount[effect], bps: pnl.bps[effect] }))));
}

/** @param {Attribution | undefined} pnl */
function dv01Change(pnl) {
  if (!pnl?.dv01_change) return panel('DV01 since the close', null, blank('No valuation date has closed yet.'));
  const parts = [pnl.dv01_change.time, pnl.dv01_change.market, pnl.dv01_change.trades];
  const format = amountsLike(parts);
  return panel('DV01 since the close', note(`${pnl.currency} per bp`), h('div', { id: 'dv01-change' },
    facts([[`Close of ${pnl.from}`, amount(pnl.opening_dv01)]]),
    bars(['Time', 'Market', 'Trades'], [parts], (n) => signed(format(n))),
    facts([[`At ${clock(pnl.time)}`, amount(pnl.dv01)]])));
}

/** @type {Table<Row>} */
const childTable = new Table('children', (r) => r.name, 14, 'Portfolio', underParents);

/** @param {Book} book @param {Portfolio} p */
function children(book, p) {
  if (!p.children) return null;
  const rows = treeRows(book, p);
  const table = childTable.about(p.portfolio).draw(withParentsInBold(treeColumns(rows)), rows);
  return panel('Under it', [note('each in its own currency'), childTable.resort()], table);
}

/** @type {Table<Limit>} */
const limitTable = new Table('limits', (l) => l.limit, 6, 'Limit');
/** @type {Table<Group>} */
const groupTable = new Table('groups', (g) => JSON.stringify(g.key), 12, 'Group');

/** @param {Portfolio} p @param {Attribution | undefined} pnl */
function groups(p, pnl) {
  const groupingOf = (/** @type {Group} */ g) => Object.keys(g.key).join(' / ');
  const groupings = [...new Set(p.groups?.map(groupingOf))];
  if (!p.groups?.length) return null;
  const grouping = groupings.includes(chosen.grouping) ? chosen.grouping : groupings[0];
  const gains = new Map(pnl?.groups?.map((g) => [JSON.stringify(g.key), g.amount.total]));
  /** @type {Column<Group>[]} */
  const columns = [
    { title: 'Group', width: 170, value: (g) => groupName(g.key), cell: (g) => ('curve' in g.key ? groupName(g.key) : h('button.link.id', { onclick: () => showGroup(g.key) }, groupName(g.key))) },
    { title: 'Positions', width: 80, value: (g) => g.positions, format: (n) => fixed(n, 0) },
    { title: 'Value', unit: p.currency, width: 125, value: (g) => g.mv, format: amount },
    unpricedColumn,
    { title: 'DV01', unit: 'per bp', leads: true, width: 95, value: (g) => g.dv01, format: amount },
    { title: 'Share', unit: '% of DV01', width: 85, value: (g) => g.ctr_dv01, format: (n) => percent(n, 1) },
    { title: 'CS01', unit: 'per bp', width: 95, value: (g) => g.cs01, format: amount },
    { title: 'Duration', unit: 'modified, y', width: 90, value: (g) => g.duration_modified, format: (n, g) => weighted(g, years(n)) },
    { title: 'YTW', unit: '%', width: 80, value: (g) => g.ytw, format: (n, g) => weighted(g, percent(n)) },
    { title: 'OAS', unit: 'bp', width: 70, value: (g) => g.oas, format: (n, g) => weighted(g, bp(n)) },
    { title: 'Yield', unit: '%', width: 80, value: (g) => g.ytm, format: (n, g) => weighted(g, percent(n)) },
    { title: 'Z-spread', unit: 'bp', width: 85, value: (g) => g.z_spread, format: (n, g) => weighted(g, bp(n)) },
    { title: 'Day P&L', unit: p.currency, leads: true, width: 110, value: (g) => gains.get(JSON.stringify(g.key)), format: gain, toned: true },
  ];
  const rows = p.groups.filter((g) => groupingOf(g) === grouping);
  const table = groupTable.about(`${p.portfolio} ${grouping}`).draw(columns, rows);
  return panel('Groups', [
    groupings.length > 1 ? choice('grouping', grouping, groupings.map((name) => [name, `by ${name}`]), (name) => (chosen.grouping = name)) : note(`by ${grouping}`),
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
  if (!p) return noSuchPortfolio(book, id);
  const pnl = book.pnlOf(p);
  const about = note(count(p.positions, 'position') + coverage(p), isUnreliable(p) && ` · ${UNRELIABLE}`);
  const title = portfolioTitle(book, p, chosen.folded && headlines(p, pnl), about, action('fold', chosen.folded ? 'Show charts' : 'Fold charts', fold));
  if (chosen.folded) return [title, holdings(book, p), children(book, p), limits(p), groups(p, pnl)];
  return [
    title,
    tiles(p, pnl),
    children(book, p),
    h('div.columns.charts', {}, ladder(p), intraday(book, p), attribution(pnl), dv01Change(pnl)),
    activeRisk(p, pnl),
    limits(p),
    holdings(book, p),
    groups(p, pnl),
    !isVast(p) && quoteRisk(book, p),
  ];
}
