// The forms that try trades and shocks on a portfolio and ask for its hedge. Nothing is published.

/** @import {Book} from '../book.js' */
/** @import {Child} from '../dom.js' */
/** @import {Hedge, WhatIf} from '../wire.js' */
import { PATIENCE_MS, explain, request } from '../api.js';
import { h, typed } from '../dom.js';
import { fixed } from '../format.js';
import { action, blank, bound, labelled, link, note, panel, sentence, workedOut } from '../parts.js';
import { redraw } from '../redraw.js';
import { isLagging } from '../resource.js';
import { href } from '../route.js';
import { bondAttributes, bondOffers } from '../search.js';
import { hedgeOutcome, whatIfOutcome } from './outcome.js';
import { blankTicket, blankTrade, hedgeRequest, whatIfRequest } from './ticket.js';

let ticket = blankTicket();
/** What was last typed into a field for a bond, once one has had the focus. @type {string | undefined} */
let sought;

/**
 * The last question. Its answer is shown only beside the portfolio and moment that it is about.
 * @type {{about: string, ticket: string, kind: 'whatif' | 'hedge', flight: AbortController, error?: string, reply?: WhatIf & Hedge, lagging?: boolean} | undefined}
 */
let asked;

/** @param {Book} book @param {string} id */
const subject = (book, id) => JSON.stringify([id, book.at]);

/** @param {'whatif' | 'hedge'} kind @param {Book} book @param {string} id */
async function submit(kind, book, id) {
  asked?.flight.abort();
  const mine = (asked = /** @type {NonNullable<typeof asked>} */ ({ about: subject(book, id), ticket: JSON.stringify(ticket), kind, flight: new AbortController() }));
  redraw();
  try {
    const body = kind === 'whatif' ? whatIfRequest(id, ticket) : hedgeRequest(id, ticket);
    const response = await request(kind, { signal: AbortSignal.any([mine.flight.signal, AbortSignal.timeout(PATIENCE_MS)]), at: book.at, body });
    mine.lagging = isLagging(book, response);
    mine.reply = await response.json();
  } catch (error) {
    mine.error = explain(error);
  }
  redraw();
}

/** @param {{instrument: string}} holder @param {string} label */
const bondField = (holder, label) => h('input.wide', { ...bondAttributes(holder, (text) => (sought = text)), placeholder: 'Bond', 'aria-label': label });

/** @template T @param {T[]} list @param {number} i @param {string} name */
const remove = (list, i, name) => h('button', { type: 'button', disabled: list.length === 1, 'aria-label': `Remove ${name} ${i + 1}`, onclick: () => { list.splice(i, 1); redraw(); } }, '×');

/** @param {'whatif' | 'hedge'} kind @param {Book} book @param {string} id @param {...(Child | Child[])} fields */
const form = (kind, book, id, ...fields) => h('form.fields', { id: kind, onsubmit: (event) => { event.preventDefault(); void submit(kind, book, id); } }, ...fields);

/** @param {Book} book @param {string} id @param {'curve' | 'hedgedCurve'} name @param {string} label */
function curveChoice(book, id, name, label) {
  const curves = [...new Set([...Object.keys(book.portfolios.get(id)?.by_curve ?? {}), ticket[name]])].filter(Boolean);
  return h('select.curves', { ...bound(ticket, name), 'aria-label': label, title: label },
    h('option', { value: '' }, 'All curves'), curves.map((curve) => h('option', { key: curve, value: curve }, curve)));
}

/** @param {Book} book @param {string} id */
function whatIfForm(book, id) {
  return panel('Trades and shock', note('nothing is booked'), form('whatif', book, id,
    ticket.trades.map((trade, i) => h('div.line', {}, bondField(trade, `Bond of trade ${i + 1}`),
      h('input.num', { ...bound(trade, 'face'), placeholder: 'Face: -5mm', 'aria-label': `Face of trade ${i + 1}, negative to sell` }),
      h('input.num.slim', { ...bound(trade, 'price'), placeholder: 'At mark', 'aria-label': `Clean price of trade ${i + 1}` }),
      remove(ticket.trades, i, 'trade'))),
    h('div.grid', {},
      labelled('Parallel, bp', h('input.num', bound(ticket, 'parallel'))),
      labelled('2s10s steeper, bp', h('input.num', bound(ticket, 'steepener'))),
      labelled('2s5s10s belly up, bp', h('input.num', bound(ticket, 'butterfly'))),
      labelled('Key rates, bp', h('input', { ...bound(ticket, 'keyRates'), placeholder: '2Y=10 10Y=-5' })),
      labelled('Credit wider, bp', h('input.num', bound(ticket, 'spread'))),
      labelled('Days pass', h('input.num', bound(ticket, 'days'))),
      labelled('Move', h('select', bound(ticket, 'moved'), h('option', { value: '' }, 'Zero rates'), h('option', { value: 'quotes' }, 'Curve quotes')))),
    h('div.line', {}, h('button.primary', { id: 'run' }, 'Try it'),
      action('add-trade', 'Add a trade', () => ticket.trades.push(blankTrade())),
      action('clear', 'Clear', () => { [ticket, asked] = [blankTicket(), undefined]; }),
      h('span.last', {}, curveChoice(book, id, 'curve', 'Curve to move')))));
}

/** @param {Book} book @param {string} id */
function hedgeForm(book, id) {
  return panel('Hedge', note('with bonds, futures or par swaps such as SOFR:5Y'), form('hedge', book, id,
    ticket.candidates.map((candidate, i) => h('div.line', {}, bondField(candidate, `Bond ${i + 1} to hedge with`), remove(ticket.candidates, i, 'bond'))),
    h('div.line', {},
      labelled('Match', h('select', bound(ticket, 'method'),
        h('option', { value: 'dv01' }, 'DV01'), h('option', { value: 'immunize' }, 'DV01 and convexity'), h('option', { value: 'key_rates' }, 'Key rates'))),
      labelled('Risk on', curveChoice(book, id, 'hedgedCurve', 'Curve to hedge')),
      labelled('Lot', h('input.num', { ...bound(ticket, 'lot'), placeholder: '1,000' }))),
    h('div.line', {}, h('button.primary', { id: 'find' }, 'Find the hedge'), action('add-candidate', 'Add a bond', () => ticket.candidates.push({ instrument: '' })))));
}

/** @param {Book} book @param {string} id */
function outcome(book, id) {
  if (asked?.about !== subject(book, id)) return blank('Enter a trade or a shock to see the portfolio before and after, or name bonds to hedge with.');
  const { reply, error, kind } = asked;
  if (error) return h('p.problem.panel', { role: 'alert' }, sentence(error));
  if (!reply) return blank('Working…');
  const edited = asked.ticket !== JSON.stringify(ticket);
  const tryHedge = () => {
    ticket.trades = (reply.trades ?? []).map(({ instrument, face }) => ({ instrument, face: fixed(face, Number.isInteger(face) ? 0 : 6), price: '' }));
    ticket.swaps = reply.instruments ?? [];
    void submit('whatif', book, id);
  };
  return h('div.view', { id: 'outcome' },
    h('div.title', {}, workedOut(book, reply, asked.lagging), edited && h('span.badge.warning', {}, 'The form has changed since'),
      kind === 'hedge' && Boolean(reply.trades?.length) && h('span.last', {}, action('try-hedge', 'Try these trades', tryHedge))),
    h('div.view', { class: edited && 'old', key: kind }, kind === 'whatif' ? whatIfOutcome(reply) : hedgeOutcome(reply)));
}

/** @param {Book} book @param {string} chosen */
export function whatif(book, chosen) {
  const ids = [...book.portfolios.keys()].sort();
  const id = chosen || ids[0];
  if (!book.portfolios.has(id)) return [blank(id ? 'There is no such portfolio.' : 'There is no portfolio to try anything on.')];
  return [
    h('div.title', {}, h('h1', {}, 'What-if'),
      h('select', { id: 'portfolio', 'aria-label': 'Portfolio', value: id, onchange: (event) => { location.hash = href('whatif', typed(event)); } },
        ids.map((name) => h('option', { key: name, value: name }, name))),
      note('Open ', link('portfolio', id))),
    h('div.desk', {}, h('div.view', {}, whatIfForm(book, id), hedgeForm(book, id), sought !== undefined && bondOffers(book, sought)), outcome(book, id)),
  ];
}
