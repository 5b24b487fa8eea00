// The day's trades, of one portfolio's family or of all, and the way to cancel one.

/** @import {Book} from '../book.js' */
/** @import {Answer} from '../resource.js' */
/** @import {Column} from '../table.js' */
/** @import {Header, Trade} from '../wire.js' */
import { h } from '../dom.js';
import { clock, count, faceOf, fixed } from '../format.js';
import { action, awaiting, blank, freshness, isOld, link, panel } from '../parts.js';
import { ask } from '../resource.js';
import { Sender, whyNotWritable } from '../sending.js';
import { Table } from '../table.js';
import { startTrade } from './forms.js';
import { noSuchPortfolio, portfolioTitle } from './heading.js';

/** @type {Table<Trade>} */
const table = new Table('trades', (t) => t.id, 28);
const canceller = new Sender('cancel');

/** @param {Trade} t */
const sideOf = (t) => (t.cancelled ? 'Cancelled' : t.face < 0 ? 'Sell' : 'Buy');

/** @param {Trade} t @param {object} shown what the view is of; the proposal is dropped when that changes */
function cancel(t, shown) {
  void canceller.propose(shown, () => ({
    // With its date, the reversal falls on the day of the trade.
    event: { kind: 'trade', id: t.id, portfolio: t.portfolio, instrument: t.instrument, face: 0, trade_date: t.trade_date },
    says: `Cancel trade ${t.id}: ${sideOf(t).toLowerCase()} ${faceOf(Math.abs(t.face))} of ${t.instrument} in ${t.portfolio}.`,
  }));
}

/** @param {object | undefined} cancellable @returns {Column<Trade>[]} */
const columns = (cancellable) => [
  { title: 'Bond', width: 170, value: (t) => t.instrument, cell: (t) => link('bond', t.instrument) },
  { title: 'Side', leads: true, width: 84, value: sideOf, attributes: (t) => ({ class: t.cancelled ? 'muted' : '' }) },
  { title: 'Face', leads: true, width: 110, value: (t) => Math.abs(t.face), format: (n, t) => (t.cancelled ? '' : faceOf(n)) },
  { title: 'Price', unit: 'clean', width: 90, value: (t) => t.price, format: (n, t) => (t.cancelled ? '' : fixed(n, 4)) },
  { title: 'Portfolio', width: 150, value: (t) => t.portfolio, cell: (t) => link('portfolio', t.portfolio) },
  { title: 'Received', width: 150, value: (t) => t.received, cell: (t) => clock(t.received) },
  { title: 'Trade date', width: 100, value: (t) => t.trade_date },
  { title: 'Id', width: 190, value: (t) => t.id, cell: (t) => h('span.id', {}, t.id) },
  { title: ' ', width: 80, value: () => '', cell: (t) => cancellable && !t.cancelled && h('button.small', { 'aria-label': `Cancel trade ${t.id}`, onclick: () => cancel(t, cancellable) }, 'Cancel') },
];

/** @param {Book} book @param {string} id of the portfolio, if not all */
export function trades(book, id) {
  const p = book.portfolios.get(id);
  if (id && !p) return noSuchPortfolio(book, id);
  /** @type {Answer<Header & {total: number, trades: Trade[]}>} */
  const answer = ask(book, 'trades', { portfolio: id });
  const { data } = answer;
  const [shown, writable] = [{ id, at: book.at, date: data?.date }, !whyNotWritable(book)];
  const tally = data && (data.total > data.trades.length ? `the latest ${fixed(data.trades.length, 0)} of ` : '') + `${count(data.total, 'trade')} booked or amended on ${data.date}`;
  return [
    p ? portfolioTitle(book, p) : h('div.title', {}, h('h1', {}, 'Trades')),
    panel('The day’s trades', [h('span.note', { id: 'tally' }, tally), freshness(answer), !book.at && h('span.last', {}, action('start-trade', 'Book a trade', () => startTrade(id ? { portfolio: id } : {})))],
      h('div.inset', {}, canceller.draw(shown)),
      h('div', { class: isOld(answer) && 'old' },
        !data ? awaiting(answer) : data.trades.length ? table.about(id).draw(columns(writable ? shown : undefined), data.trades) : blank('There have been none.'))),
  ];
}
