// The pieces that views are made of: panels, tiles, links and notes.

/** @import {Book} from './book.js' */
/** @import {Child} from './dom.js' */
/** @import {Answer} from './resource.js' */
/** @import {Header} from './wire.js' */
import { h, typed } from './dom.js';
import { age, clock, fixed } from './format.js';
import { serverNow } from './live.js';
import { redraw } from './redraw.js';
import { href } from './route.js';

// An answer that has gone unconfirmed for longer shows its age, and later is greyed.
// That of a large portfolio is some seconds old by the time the next has come.
const FRESH_MS = 5000;
const OLD_MS = 15_000;

/** @param {string} title @param {Child | Child[]} aside beside the title @param {...(Child | Child[])} body */
export const panel = (title, aside, ...body) => h('section.panel', { key: title }, h('div.head', {}, h('h2', {}, title), aside), ...body);

/** @param {...(Child | Child[])} text */
export const note = (...text) => h('span.note', {}, ...text);

/** What a panel says in place of figures. @param {...(Child | Child[])} text */
export const blank = (...text) => h('p.blank', {}, ...text);

/** @param {'portfolio' | 'bond' | 'curves'} view @param {string} id */
export const link = (view, id) => h('a.id', { href: href(view, id) }, id);

/** @param {string} label @param {string} text @param {Child} under */
export const tile = (label, text, under, tone = '') =>
  h('div.tile', { 'data-tile': label }, h('span', {}, label), h('strong', { class: tone, flash: text, '--length': Math.max(12, text.length) }, text), h('small', {}, under));

/** Labels and their figures. @param {[string, Child][]} pairs */
export const facts = (pairs) =>
  h('dl.facts', {}, pairs.map(([label, value]) => h('div', { key: label }, h('dt', {}, label), h('dd', { 'data-fact': label, flash: typeof value === 'string' && value }, value))));

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? '' : '.');

/** @param {Answer<Header>} answer */
export const isOld = (answer) => Boolean(answer.data) && Date.now() - answer.currentAt > (answer.error ? FRESH_MS : OLD_MS);

/** Says how old an answer is, once that matters. @param {Answer<Header>} answer */
export function freshness(answer) {
  if (!answer.data) return null;
  if (Date.now() - answer.currentAt <= FRESH_MS) return note(`as of ${clock(answer.data.time)}`);
  return h('span.badge.warning', {}, `${age(Date.now() - answer.currentAt)} old${answer.error && `: ${answer.error}`}`);
}

/** What stands in for an answer that has not come. @param {Answer<unknown>} answer */
export const awaiting = (answer) => blank(answer.error ? sentence(answer.error) : 'Loading…');

/** How many milliseconds old a quote is: now, or at a past book's moment. @param {Book} book @param {Header} answer @param {string | null} quoted */
export const quoteAge = (book, answer, quoted) => (quoted ? (book.at ? Date.parse(answer.time) : serverNow()) - Date.parse(quoted) : null);

/** The attributes of a field that is kept in an object. @template {string} K @param {Record<NoInfer<K>, string>} holder @param {K} name */
export const bound = (holder, name) => ({ name, value: holder[name], autocomplete: 'off', oninput(/** @type {Event} */ event) { holder[name] = typed(event); redraw(); } });

/** @param {string} label @param {Child} input */
export const labelled = (label, input) => h('label', {}, h('span', {}, label), input);

/** @param {string} id @param {string} text @param {() => unknown} act */
export const action = (id, text, act) => h('button', { type: 'button', id, onclick: () => { act(); redraw(); } }, text);

/** @param {string} label @param {boolean} checked @param {(checked: boolean) => void} change */
export function tick(label, checked, change) {
  const onchange = (/** @type {Event} */ event) => { change(/** @type {HTMLInputElement} */ (event.target).checked); redraw(); };
  return h('label.tick', { key: label }, h('input', { type: 'checkbox', name: label, checked, onchange }), h('span', {}, label));
}

/** @param {string} label @param {string} value @param {[value: string, text: string][]} options @param {(value: string) => void} change */
export function choice(label, value, options, change) {
  return h('select', { 'aria-label': label, value, onchange: (event) => { change(typed(event)); redraw(); } },
    options.map(([option, text]) => h('option', { key: option, value: option }, text)));
}

/** Says that an answer was worked out once. @param {Book} book @param {Header & {currency: string}} reply @param {boolean | undefined} lagging */
export const workedOut = (book, reply, lagging) => [
  note(`On the book of ${clock(reply.time)}, event ${fixed(reply.seq, 0)}, in ${reply.currency}.`, !book.at && ' It does not follow the market.'),
  lagging && h('span.badge.warning', {}, 'The book was not live'),
];
