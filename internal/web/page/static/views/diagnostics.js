// Breaches and diagnostics, each leading to what it is about.

/** @import {Book} from '../book.js' */
/** @import {Diagnostic} from '../wire.js' */
import { conditionOf } from '../book.js';
import { h, typed } from '../dom.js';
import { clock, fixed } from '../format.js';
import { breachText } from '../limits.js';
import { blank, link, note, panel } from '../parts.js';
import { redraw } from '../redraw.js';
import { condition } from '../words.js';

// Every bond of a book can have a condition at once.
const MAX_SHOWN = 200;
const SEVERITIES = ['error', 'warning', 'info'];

let filter = '';

/** @param {Diagnostic} d @param {boolean} timed */
function item(d, timed) {
  const cleared = d.status === 'cleared';
  return h('li', { key: timed ? `${d.seq} ${d.index} ${d.field} ${conditionOf(d)}` : conditionOf(d), 'data-code': d.code },
    h('span', {}, h('span.badge', { class: cleared ? 'cleared' : d.severity }, cleared ? 'cleared' : d.severity)),
    h('b', {}, condition(d.code)),
    h('span.about', {}, d.portfolio && link('portfolio', d.portfolio), d.instrument && link('bond', d.instrument), !d.instrument && d.curve && link('curves', d.curve)),
    h('span.message', {}, d.message),
    h('span.note', {}, timed && clock(d.time)));
}

/** @param {string} title @param {Diagnostic[]} all @param {string} none @param {boolean} timed */
function section(title, all, none, timed = false) {
  const text = filter.trim().toLowerCase();
  const found = text ? all.filter((d) => [condition(d.code), d.message, d.instrument, d.portfolio].join(' ').toLowerCase().includes(text)) : all;
  const tally = found.length > MAX_SHOWN ? `the first ${MAX_SHOWN} of ${fixed(found.length, 0)}; filter to see others` : found.length > 0 && fixed(found.length, 0);
  return panel(title, note(tally),
    found.length ? h('ul.diagnostics', {}, found.slice(0, MAX_SHOWN).map((d) => item(d, timed))) : blank(all.length ? 'None matches the filter.' : none));
}

/** @param {Book} book @param {Diagnostic} d */
function withPresentLevel(book, d) {
  const limit = d.code === 'limit_breached' && book.portfolios.get(d.portfolio ?? '')?.limits?.find((l) => l.limit === d.limit && l.breached);
  return limit ? { ...d, message: breachText(limit) } : d;
}

/** @param {Book} book */
export function diagnostics(book) {
  const standing = [...book.standing.values()].map((d) => withPresentLevel(book, d)).sort((x, y) => SEVERITIES.indexOf(x.severity) - SEVERITIES.indexOf(y.severity));
  return [
    h('div.title', {}, h('h1', {}, 'Diagnostics'),
      h('input', { id: 'filter', type: 'search', placeholder: 'Filter', 'aria-label': 'Filter the diagnostics', value: filter, oninput: (event) => { filter = typed(event); redraw(); } })),
    section('Limit breaches', standing.filter((d) => d.code === 'limit_breached'), 'No limit is breached.'),
    section('Standing conditions', standing.filter((d) => d.code !== 'limit_breached'), 'Nothing is wrong with any bond, curve or portfolio.'),
    !book.at && section('Recent notices', book.recent, 'No event has been rejected, and no condition has cleared, lately.', true),
  ];
}
