// The curves, now and at the open.

/** @import {Book} from '../book.js' */
/** @import {Child} from '../dom.js' */
/** @import {Answer} from '../resource.js' */
/** @import {Curve, Figure, Header, Ladder} from '../wire.js' */
import { lines } from '../charts.js';
import { h } from '../dom.js';
import { bp, change, clock, percent, signed } from '../format.js';
import { awaiting, blank, freshness, isOld, link, note, panel } from '../parts.js';
import { ask } from '../resource.js';
import { href } from '../route.js';

/** Key rates are evenly spaced, so that the short end can be read. @param {Ladder} ladder @returns {[number, Figure][]} */
const pointsOf = (ladder) => Object.values(ladder ?? {}).map((rate, i) => [i, rate === null ? null : rate * 100]);

/** @param {string} label @param {string[]} texts */
const row = (label, texts) => h('tr', { 'data-row': label }, h('th', { scope: 'row' }, label), texts.map((text) => h('td.num', { flash: text }, text)));

const NODES = new Map([['zero', 'Zero as sent'], ['par', 'Par as sent'], ['swap', 'Swap rate as sent'], ['bonds', 'Zero at each bond']]);

/** @param {Curve} c @param {string} now what to call the moment shown */
function curve(c, now) {
  const keys = Object.keys(c.zero ?? {});
  const { opening_zero: open } = c;
  const every = Math.ceil(keys.length / 12);
  return panel(c.curve, [
    note(`${c.compounding} zero rates, % · received ${clock(c.received)}`), c.stale && h('span.badge.warning', {}, 'Stale curve'),
    c.failed && h('span.badge.error', { title: c.failed }, 'Last good curve'),
    h('span.key.last', {}, now), open && h('span.key.before', {}, 'Open'),
  ], h('div.curve', {},
    lines(`The zero rates of ${c.curve}`, [{ points: pointsOf(open), before: true }, { points: pointsOf(c.zero) }], keys.flatMap((key, i) => (i % every ? [] : [[i, key]]))),
    h('div', {},
      rates(keys, [
        row(`${now}, %`, keys.map((key) => percent(c.zero?.[key]))),
        open && row('Open, %', keys.map((key) => percent(open[key]))),
        open && row('Change, bp', keys.map((key) => signed(bp(change(c.zero?.[key], open[key]))))),
      ]),
      rates(Object.keys(c.nodes ?? {}), [row(`${NODES.get(c.type)}, %`, Object.values(c.nodes ?? {}).map((rate) => percent(rate)))]),
      c.instruments && note('Built from ', c.instruments.map((id, i) => [i > 0 && ', ', link('bond', id)]).flat()),
      !open && note('There is no opening curve until a valuation date has closed.'))));
}

/** @param {string[]} keys @param {Child[]} rows */
function rates(keys, rows) {
  return h('div.scroller', { tabindex: 0, role: 'region', 'aria-label': 'Rates' },
    h('table.rates', {}, h('thead', {}, h('tr', {}, h('td'), keys.map((key) => h('th.num', { scope: 'col' }, key)))), h('tbody', {}, rows)));
}

/** @param {Book} book @param {string} id of the one curve to show, if not all */
export function curves(book, id) {
  /** @type {Answer<Header & {curves: Curve[]}>} */
  const answer = ask(book, 'curves');
  const shown = answer.data?.curves.filter((c) => !id || c.curve === id);
  return [
    h('div.title', {}, h('h1', {}, 'Curves'), freshness(answer), id && h('a.button.last', { href: href('curves') }, 'All curves')),
    h('div.view', { class: isOld(answer) && 'old' },
      !shown ? awaiting(answer) : shown.length ? shown.map((c) => curve(c, book.at ? 'Then' : 'Now')) : blank(id ? `The curve ${id} has not been published.` : 'No curve has been published.')),
  ];
}
