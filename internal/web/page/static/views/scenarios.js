// What a portfolio stands to lose: under standard shocks, over a history of curves, and by default.

/** @import {Book} from '../book.js' */
/** @import {Answer} from '../resource.js' */
/** @import {Column} from '../table.js' */
/** @import {Group, Holdings, Portfolio, Scenario, WhatIf} from '../wire.js' */
import { PATIENCE_MS, explain, request } from '../api.js';
import { bars } from '../charts.js';
import { h } from '../dom.js';
import { amount, bp, count, fixed, gain, percent, withUnit } from '../format.js';
import { live } from '../live.js';
import { action, awaiting, blank, bound, note, panel, sentence, tile, workedOut } from '../parts.js';
import { redraw } from '../redraw.js';
import { isLagging, want } from '../resource.js';
import { Table } from '../table.js';
import { flagsOf } from '../typing.js';
import { groupName } from '../words.js';
import { noSuchPortfolio, portfolioTitle } from './heading.js';
import { isVast } from './holdings.js';
import { remarks } from './outcome.js';

const SCENARIOS = [
  ...[-100, -25, 25, 100, 200].map((move) => ({ name: `Rates ${gain(move)} bp`, parallel_bp: move })),
  { name: '2s10s 50 bp steeper', steepener_bp: 50 }, { name: '2s10s 50 bp flatter', flattener_bp: 50 }, { name: 'Belly up 25 bp', butterfly_bp: 25 },
  ...[-50, 100].map((move) => ({ name: `Credit ${gain(move)} bp`, spreads: [{ bp: move }] })),
  { name: 'Rates −50, credit +150', parallel_bp: -50, spreads: [{ bp: 150 }] }, { name: '30 days pass', days: 30 },
];
const WORST_SHOWN = 8;

/** Each of these answers takes real work, so it is asked for once, and again when this count goes up. */
let runs = 0;

/**
 * @template T
 * @param {Book} book @param {unknown[]} about @param {(signal: AbortSignal) => Promise<Response>} put
 * @returns {Answer<T & {lagging: boolean}>}
 */
function once(book, about, put) {
  return want(JSON.stringify([...about, book.at, runs]), live.broken && !book.at ? null : 'once', async (signal) => {
    const response = await put(signal);
    return { ...(await response.json()), lagging: isLagging(book, response) };
  });
}

/** @param {Book} book @param {(WhatIf | Holdings) & {lagging: boolean} | undefined} reply */
const provenance = (book, reply) => (reply ? workedOut(book, reply, reply.lagging) : []);

/** @type {Table<Scenario>} */
const scenarioTable = new Table('scenarios', (s) => s.name, SCENARIOS.length);

/** @param {Book} book @param {Portfolio} p */
function shocks(book, p) {
  /** @type {Answer<WhatIf & {lagging: boolean}>} */
  const answer = once(book, ['scenarios', p.portfolio], (signal) => request('whatif', { signal, at: book.at, body: { portfolio: p.portfolio, scenarios: SCENARIOS } }));
  const { data } = answer;
  /** @type {Column<Scenario>[]} */
  const columns = [
    { title: 'Scenario', width: 180, value: (s) => s.name },
    { title: 'P&L', unit: 'repriced', width: 110, value: (s) => s.pnl, format: gain, toned: true },
    { title: 'Return', unit: '% of gross', width: 84, value: (s) => s.pnl, format: (n) => percent(typeof n === 'number' && data?.before.gross_mv ? n / data.before.gross_mv : null, 2) },
    { title: 'Estimate', unit: 'by sensitivities', width: 110, value: (s) => s.estimate.total, format: gain },
    { title: 'Left out', unit: 'positions', width: 76, value: (s) => s.unpriced, format: (n) => fixed(n, 0) },
  ];
  // For a book without credit, each spread scenario has a note that it moves nothing. Its P&L of 0 already says so.
  const notes = data?.notes?.filter((text) => !text.startsWith('scenarios[')) ?? null;
  return panel('Scenarios', provenance(book, data), data ? [scenarioTable.about(`${p.portfolio} ${data.seq}`).draw(columns, data.scenarios), remarks(notes, data.left_out)] : awaiting(answer));
}

/** The file of dated curves, which serves every portfolio. */
const past = { options: '', error: '', reads: 0, file: /** @type {File | undefined} */ (undefined), history: /** @type {object | undefined} */ (undefined) };

/** @param {File} file */
export async function useHistory(file) {
  const mine = past.reads + 1;
  Object.assign(past, { file, history: undefined, error: '', reads: mine });
  redraw();
  let read;
  try {
    const options = /** @type {[string, string][]} */ ([['name', file.name], ...flagsOf(past.options)]);
    const { history } = await (await request('curve-history', { signal: AbortSignal.timeout(PATIENCE_MS), file: await file.arrayBuffer(), options })).json();
    read = { history };
  } catch (error) {
    read = { error: explain(error) };
  }
  if (past.reads === mine) Object.assign(past, read);
  redraw();
}

/** @param {WhatIf} reply */
function tails(reply) {
  const worst = reply.history.toSorted((x, y) => (x.pnl ?? 0) - (y.pnl ?? 0)).slice(0, WORST_SHOWN);
  return [
    h('div.tiles.inset', {},
      reply.var.map((t) => tile(`VaR ${percent(t.confidence, 0)}%`, amount(t.var), `shortfall ${amount(t.expected_shortfall)}`)),
      reply.tracking_error !== undefined && tile('Tracking error', withUnit(bp(reply.tracking_error), ' bp'), 'a year')),
    h('p.inset.note', {}, 'This is the VaR of rates alone. Spreads, exchange rates and volatility do not move in it.'),
    h('p.inset.note', { id: 'replayed' }, `The worst of ${count(reply.history.length, 'daily move')}, from ${reply.history[0].from} to ${reply.history.at(-1)?.date}:`),
    bars(worst.map((move) => move.date), [worst.map((move) => move.pnl)], gain),
    remarks(reply.notes, reply.left_out),
  ];
}

/** @param {Book} book @param {Portfolio} p */
function valueAtRisk(book, p) {
  const { history, file } = past;
  /** @type {Answer<WhatIf & {lagging: boolean}> | undefined} */
  const answer = history && once(book, ['var', p.portfolio, past.reads], (signal) => request('whatif', { signal, at: book.at, body: { portfolio: p.portfolio, history } }));
  const onchange = (/** @type {Event} */ event) => [...(/** @type {HTMLInputElement} */ (event.target).files ?? [])].forEach(useHistory);
  return panel('Value at risk', provenance(book, answer?.data),
    h('form.fields', { onsubmit: (event) => { event.preventDefault(); if (file) void useHistory(file); } },
      h('div.line', {}, h('label.button', {}, 'Choose a history', h('input.unseen', { id: 'history-file', type: 'file', onchange })), h('span.id', { id: 'history-name' }, file?.name),
        h('input.wide', { ...bound(past, 'options'), placeholder: 'Options, such as --set curve=USD', 'aria-label': 'How to read the history', spellcheck: 'false' }))),
    past.error ? h('p.problem.inset', { role: 'alert' }, sentence(past.error))
      : answer ? (answer.data ? tails(answer.data) : awaiting(answer))
        : blank(file ? 'Reading…' : 'Drop a sheet of dated curves here, such as the Treasury’s daily par yields. Its daily moves are replayed on the portfolio, and nothing is published.'));
}

const credit = { label: 'issuer', asked: 'issuer' };
/** @type {Table<Group>} */
const issuerTable = new Table('default-risk', (g) => JSON.stringify(g.key), 14, 'Jump to default');
/** @type {Column<Group>[]} */
const issuerColumns = [
  { title: 'Group', width: 200, value: (g) => groupName(g.key) },
  { title: 'Positions', width: 80, value: (g) => g.positions, format: (n) => fixed(n, 0) },
  { title: 'Value', width: 120, value: (g) => g.mv, format: amount },
  { title: 'CS01', unit: 'per bp', width: 90, value: (g) => g.cs01, format: amount },
  { title: 'OAS', unit: 'bp', width: 70, value: (g) => g.oas, format: bp },
  { title: 'Jump to default', unit: 'recovery less value', leads: true, width: 130, value: (g) => g.jump_to_default, format: gain, toned: true },
  { title: 'Expected loss', unit: 'over one year', leads: true, width: 120, value: (g) => g.expected_loss, format: amount },
];

/** @param {Book} book @param {Portfolio} p */
function defaultRisk(book, p) {
  /** @type {Answer<Holdings & {lagging: boolean}>} */
  const answer = once(book, ['default', p.portfolio, credit.asked], (signal) => request('portfolios/_', { signal, at: book.at, id: p.portfolio, group_by: credit.asked }));
  const { data } = answer;
  const groups = data?.groups?.filter((g) => g.jump_to_default !== undefined) ?? [];
  const missing = data?.detail_missing.expected_loss;
  const onsubmit = (/** @type {Event} */ event) => { event.preventDefault(); credit.asked = credit.label.trim() || 'issuer'; redraw(); };
  return panel('Default risk', [
    h('form.line', { onsubmit }, note('by'), h('input', { ...bound(credit, 'label'), size: 10, 'aria-label': 'The label to add up by', spellcheck: 'false' })), ...provenance(book, data),
    groups.length === 1 && !groups[0].key[credit.asked] && h('span.badge.warning', {}, 'No position has this label; try name'),
    Boolean(missing) && h('span.badge.warning', { title: 'No hazard rate gives their prices, or they lack a curve' }, `${fixed(missing, 0)} left out of the expected loss`),
  ], !data ? awaiting(answer) : !groups.length ? blank('It holds no priced credit bonds.')
    : issuerTable.about(`${p.portfolio} ${credit.asked} ${data.seq}`).draw(issuerColumns, groups, [{ ...data, key: { all: 'The whole portfolio' }, ctr_dv01: null }]));
}

/** The large parent whose figures have been asked for. */
let vastWanted = '';

/** @param {Book} book @param {string} id */
export function scenarios(book, id) {
  const p = book.portfolios.get(id);
  if (!p) return noSuchPortfolio(book, id);
  if (isVast(p) && vastWanted !== id) {
    return [portfolioTitle(book, p), blank(`Repricing ${count(p.positions, 'position')} takes a while. `, action('run-vast', 'Run the scenarios', () => (vastWanted = id)))];
  }
  return [portfolioTitle(book, p, !book.at && action('run-again', 'Run again', () => runs++)), h('div.columns.halves', {}, shocks(book, p), valueAtRisk(book, p)), defaultRisk(book, p)];
}
