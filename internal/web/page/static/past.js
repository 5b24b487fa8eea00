// The book at an earlier moment, which the server rebuilds from the log.

/** @import {Attribution, Diagnostic, Header, Portfolio, Span} from './wire.js' */
import { request } from './api.js';
import { Book, conditionOf } from './book.js';
import { live } from './live.js';
import { want } from './resource.js';

const SPAN_REFRESH_MS = 30_000;

/** @param {string} at a time or a sequence number */
export function pastBook(at) {
  // A sequence number means nothing once the log has been replaced.
  const epoch = live.status?.processors[0]?.epoch ?? [...live.book.portfolios.values()][0]?.epoch ?? '';
  return want(`book at ${at}`, epoch, async (signal) => {
    /** @type {{moment: Header}} */
    const { moment } = await (await request('history', { signal, at })).json();
    const book = new Book();
    [book.at, book.epoch] = [String(moment.seq), moment.epoch ?? ''];
    const list = async (/** @type {string} */ name) => (await (await request(name, { signal, at: book.at })).json())[name];
    /** @type {[Portfolio[], Attribution[], Diagnostic[]]} */
    const [portfolios, attributions, diagnostics] = await Promise.all([list('portfolios'), list('attributions'), list('diagnostics')]);
    for (const p of portfolios) book.portfolios.set(p.portfolio, p);
    for (const a of attributions) book.attributions.set(a.portfolio, a);
    for (const d of diagnostics) book.standing.set(conditionOf(d), d);
    return { book, moment };
  });
}

/** How far back the log goes. Trimming moves that, so it is asked for now and then. */
export function logSpan() {
  const version = live.broken ? null : `${live.resets} ${live.book.portfolios.size > 0} ${Math.floor(Date.now() / SPAN_REFRESH_MS)}`;
  return want('span', version, async (signal) => /** @type {Span} */ (await (await request('history', { signal })).json()));
}
