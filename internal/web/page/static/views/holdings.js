// A portfolio's positions, to sort, filter, group and export.

/** @import {Book} from '../book.js' */
/** @import {Answer} from '../resource.js' */
/** @import {Holding, Holdings, Portfolio} from '../wire.js' */
/** @import {Summed} from './holdinggroups.js' */
import { saveCSV } from '../csv.js';
import { h } from '../dom.js';
import { count, fixed } from '../format.js';
import { action, awaiting, blank, bound, choice, freshness, isOld, note, panel } from '../parts.js';
import { redraw } from '../redraw.js';
import { ask } from '../resource.js';
import { ROW_PX, Table } from '../table.js';
import { heading } from '../words.js';
import { applyFilter, labelOf } from './filter.js';
import { TOTAL, columnChooser, isShown, offeredColumns } from './holdingcolumns.js';
import { groupColumns, groupsOf, summed } from './holdinggroups.js';

/** @type {Table<Holding>} */
const table = new Table('holdings', (row) => (row.portfolio ? `${row.portfolio}/${row.instrument}` : row.instrument), 0, 'Bond');
/** @type {Table<Summed>} */
const groupTable = new Table('holding-groups', (g) => (g.value === undefined ? 'total' : `=${g.value}`), 0, 'Group');

/** What is asked of one portfolio's holdings. Each of within is a group that has been opened. */
const view = { portfolio: '', text: '', groupBy: '', within: /** @type {[key: string, value: string][]} */ ([]), wantsAll: false };

function reveal() {
  document.getElementById('filter')?.focus();
  document.querySelector('.room')?.scrollIntoView({ block: 'nearest' });
  redraw();
}

export function showUnpriced() {
  Object.assign(view, { text: 'unpriced', groupBy: '', within: [] });
  reveal();
}

/** @param {Record<string, string>} key */
export function showGroup(key) {
  Object.assign(view, { text: '', groupBy: '', within: Object.entries(key) });
  reveal();
}

// A parent can have so many positions that listing them every few seconds would keep the processor busy.
const MAX_LISTED_UNASKED = 50_000;

/** @param {Portfolio} p */
export const isVast = (p) => Boolean(p.children) && p.positions > MAX_LISTED_UNASKED;

/** The keys of the labels that some row has, in order. @param {Holding[]} rows */
const labelsOf = (rows) => [...new Set(rows.flatMap((row) => Object.keys(row.meta ?? {})))].sort();

/** @param {Holdings} from */
function select(from) {
  const all = [...(from.holdings ?? []), ...(from.closed_holdings ?? [])];
  const { rows, remarks } = applyFilter(all.filter((row) => view.within.every(([key, value]) => labelOf(row, key) === value)), view.text);
  const narrowed = Boolean(view.text.trim() || view.within.length);
  const total = summed(rows);
  const totalRow = rows.slice(0, 1).map((row) => ({
    ...row, ...total, instrument: TOTAL, portfolio: undefined, face: null, type: '', currency: '', maturity: null, name: '', meta: null,
    flags: total.unpriced ? [`${fixed(total.unpriced, 0)} left out`] : [],
  }));
  // The benchmark is not filtered, so its weights go only beside the whole portfolio's.
  const active = narrowed ? [] : (from.active?.groups ?? []).filter((g) => Object.keys(g.key).join() === view.groupBy);
  const labels = labelsOf(all);
  return { rows, remarks, narrowed, total, totalRow, labels, groups: view.groupBy ? groupsOf(rows, view.groupBy, active) : [] };
}

/** The selection is worked out only when the holdings or what is asked of them change. @type {{from: Holdings, asked: string} & ReturnType<typeof select> | undefined} */
let last;

/** @param {Holdings} from */
function selection(from) {
  const asked = JSON.stringify(view);
  if (last?.from !== from || last.asked !== asked) last = { from, asked, ...select(from) };
  return last;
}

const EXPORTED = /** @type {const} */ (['instrument', 'type', 'currency', 'maturity', 'face', 'clean_price', 'ytm', 'z_spread', 'mv', 'dv01', 'cs01',
  'ctr_dv01', 'duration_modified', 'duration_effective', 'spread_duration', 'convexity']);
// These go last, so that a sheet which reads by position finds the rest where they were.
const EXPORTED_LAST = /** @type {const} */ (['name', 'ytw', 'oas', 'price_time', 'coupon_rate', 'pnl']);

/** Saves the rows as filtered and sorted, unrounded. @param {Holdings} from @param {Holding[]} rows */
function save(from, rows) {
  const keys = Object.keys(from.kr01 ?? {});
  const names = labelsOf(rows);
  saveCSV(`${from.portfolio}-${from.date}-${from.seq}`, [
    ['portfolio', 'date', 'time', 'seq', 'portfolio_currency', ...EXPORTED, ...keys.map((key) => `kr01_${key}`), 'flags', ...names.map((name) => `meta.${name}`), ...EXPORTED_LAST, 'holder'],
    ...rows.map((row) => [
      from.portfolio, from.date, from.time, from.seq, from.currency, ...EXPORTED.map((name) => row[name]), ...keys.map((key) => row.kr01?.[key]),
      row.flags?.join(' '), ...names.map((name) => (row.meta && Object.hasOwn(row.meta, name) ? row.meta[name] : '')), ...EXPORTED_LAST.map((name) => row[name]),
      row.portfolio ?? from.portfolio,
    ]),
  ]);
}

/** @param {Portfolio} p @param {string[]} labels */
function groupChoice(p, labels) {
  const keys = new Set([...(p.children ? ['portfolio'] : []), ...labels, 'type', 'currency', 'maturity_bucket', 'workout_bucket', view.groupBy].filter(Boolean));
  return choice('Group by', view.groupBy, [['', 'No groups'], ...[...keys].map((key) => /** @type {[string, string]} */ ([key, `By ${heading(key).toLowerCase()}`]))],
    (key) => (view.groupBy = key));
}

/** Each opened group, which a click closes again. */
const trail = () => view.within.map(([key, value], i) => h('button.small.id', {
  key, 'data-within': key, title: 'Back to the groups', onclick: () => { Object.assign(view, { within: view.within.slice(0, i), groupBy: key }); redraw(); },
}, `${heading(key)}: ${value || '(none)'} ×`));

/** @param {string} value */
function openGroup(value) {
  Object.assign(view, { within: [...view.within.filter(([key]) => key !== view.groupBy), [view.groupBy, value]], groupBy: '' });
  redraw();
}

// What the window has besides the rows, with the charts folded away: the header, the title, and the table's own heading and total.
const FRAME_PX = 218;
const MIN_ROWS = 12;

/** @param {Book} book @param {Portfolio} p */
export function holdings(book, p) {
  if (view.portfolio !== p.portfolio) Object.assign(view, { portfolio: p.portfolio, text: '', groupBy: '', within: [], wantsAll: false });
  if (isVast(p) && !view.wantsAll) {
    return panel('Holdings', null, blank(`There are ${count(p.positions, 'position')}. Open a portfolio under this one, or `, action('list-all', 'list them all', () => (view.wantsAll = true))));
  }
  /** @type {Answer<Holdings>} */
  const answer = ask(book, 'portfolios/_', { id: p.portfolio, brief: 'true', group_by: p.active && view.groupBy !== 'portfolio' ? view.groupBy : '' }, p.seq);
  const { data } = answer;
  const chosen = data && selection(data);
  const columns = chosen ? offeredColumns(book, data, chosen.labels, chosen.narrowed ? 'Total of the matches' : 'Total') : [];
  table.height = groupTable.height = Math.max(MIN_ROWS, Math.floor((innerHeight - FRAME_PX) / ROW_PX - 0.5));
  const drawn = chosen && (view.groupBy
    ? groupTable.about(chosen.asked).draw(groupColumns(data, view.groupBy, chosen.groups, openGroup), chosen.groups, [chosen.total])
    : table.about(chosen.asked).draw(columns.filter(isShown), chosen.rows, chosen.totalRow));
  const all = data?.holdings?.length ?? 0;
  return panel('Holdings', [
    h('input', { ...bound(view, 'text'), id: 'filter', type: 'search', placeholder: 'Filter: rating:A sector:Energy,Utilities', 'aria-label': 'Filter the holdings', spellcheck: 'false' }),
    groupChoice(p, last?.from.portfolio === p.portfolio ? last.labels : []), ...trail(),
    chosen && h('span.note', { id: 'matches' }, (chosen.narrowed ? `${fixed(chosen.total.positions, 0)} of ` : '') + count(all, 'position')),
    h('span.note', { id: 'remarks' }, chosen?.remarks.join(' · ')), freshness(answer) ?? note(), data && (view.groupBy ? groupTable : table).resort(),
    h('span.last'), columnChooser(columns),
    h('button', { id: 'export', disabled: !chosen?.rows.length, onclick: () => chosen && save(data, view.groupBy ? chosen.rows : table.shown) }, 'Export CSV'),
  ],
  // The room is kept whatever the filter leaves, so that the page does not move under it.
  h('div.room', { class: isOld(answer) && 'old', '--rows': Math.min(table.height + 0.5, p.positions) + 1 },
    !chosen ? awaiting(answer) : chosen.rows.length ? drawn : blank(all ? 'No position matches. A filter takes whole values; end one with * for its start.' : 'The portfolio holds nothing.')));
}
