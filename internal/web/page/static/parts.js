// The pieces that views are made of: panels, tiles, links and notes.

/** @import {Book} from './book.js' */
/** @import {Child} from './dom.js' */
/** @import {Answer} from './resource.js' */
/** @import {Header} from './wire.js' */
import { h } from './dom.js';
import { age, clock } from './format.js';
import { serverNow } from './live.js';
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
