// A portfolio's DV01 through the day: the server's history, carried on from the event stream.

/** @import {Book} from '../book.js' */
/** @import {Figure, Intraday, Portfolio} from '../wire.js' */
import { request } from '../api.js';
import { lines } from '../charts.js';
import { h } from '../dom.js';
import { amount, local } from '../format.js';
import { live } from '../live.js';
import { blank, panel, sentence } from '../parts.js';
import { want } from '../resource.js';

// The history is asked for again this often, which bounds what the page holds.
const REFRESH_MS = 5 * 60_000;
const MAX_SEEN = 2000;

/** What this page has seen of one portfolio's day. @type {{of: string, points: {seq: number, time: number, dv01: Figure}[]}} */
let seen = { of: '', points: [] };

/** Counts answers that lacked the start of the day, each of which is a reason to ask again. */
let partials = 0;

/** Round local times within a span. @param {number} from @param {number} to @returns {[number, string][]} */
function timeMarks(from, to) {
  const seconds = [1, 2, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 21_600, 43_200].find((s) => (to - from) / s <= 5000);
  const step = 1000 * (seconds ?? 86_400 * Math.ceil((to - from) / 86_400 / 5000));
  const offset = new Date(from).getTimezoneOffset() * 60_000;
  /** @type {[number, string][]} */
  const marks = [];
  for (let at = Math.ceil((from - offset) / step) * step + offset; at <= to; at += step) {
    marks.push([at, seconds ? local(at).slice(11, seconds < 60 ? 19 : 16) : local(at).slice(5, 10)]);
  }
  return marks;
}

/** @param {Book} book @param {Portfolio} p */
export function intraday(book, p) {
  const of = JSON.stringify([p.portfolio, p.date, p.currency, p.epoch, book.at]);
  const version = live.broken ? null : `${live.resets} ${partials} ${book.at || Math.floor(Date.now() / REFRESH_MS)}`;
  const history = want(`intraday ${of}`, version, async (signal) => {
    /** @type {Intraday} */
    const day = await (await request('portfolios/_/intraday', { signal, id: p.portfolio, at: book.at })).json();
    if (day.partial) partials++;
    return day;
  });
  const known = history.data?.date === p.date && history.data.currency === p.currency ? history.data : undefined;

  // Without the history, what was seen on an earlier visit would hide the gap since.
  if (seen.of !== of || (!history.data && !history.error)) seen = { of, points: [] };
  if (seen.points.at(-1)?.seq !== p.seq) seen.points.push({ seq: p.seq, time: Date.parse(p.time), dv01: p.dv01 });
  seen.points = seen.points.filter(({ seq }) => seq > (known?.seq ?? 0)).slice(-MAX_SEEN);
  if (!history.data && !history.error) return panel('DV01 through the day', null, blank('Loading…'));

  /** @type {[number, Figure][]} */
  const points = [...(known?.points ?? []).map(({ time, dv01 }) => ({ time: Date.parse(time), dv01 })), ...seen.points].map(({ time, dv01 }) => [time, dv01]);
  const [lastTime, last] = points[points.length - 1];
  if (!book.at) points.push([Math.max(lastTime, live.currentAt + live.skewMS), last]);
  const values = points.flatMap(([, n]) => n ?? []);
  if (!values.length) return panel('DV01 through the day', null, blank('No position has been priced today.'));
  const range = `${amount(Math.min(...values))} to ${amount(Math.max(...values))}`;
  return panel('DV01 through the day',
    [h('span.note', { id: 'day-range' }, range),
      (!known || known.partial) && h('span.badge.warning', { title: sentence(history.error || 'the start of the day has not been read from the log yet') }, 'partial')],
    lines(`DV01 through the day in ${p.currency}: ${range}`, [{ points, stepped: true }], timeMarks(points[0][0], points[points.length - 1][0])));
}
