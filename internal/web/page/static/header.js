// The top of every view: where to go, and whether the figures are live, stale or past.

/** @import {Book} from './book.js' */
/** @import {Answer} from './resource.js' */
/** @import {Header} from './wire.js' */
import { access } from './api.js';
import { h } from './dom.js';
import { age, clock, fixed, local, zone } from './format.js';
import { live, serverNow, trouble } from './live.js';
import { sentence } from './parts.js';
import { redraw } from './redraw.js';
import { href, isUntimed, route } from './route.js';
import { searchBox } from './search.js';
import { timeControl } from './timecontrol.js';

/** @typedef {{state: 'live' | 'pinned' | 'stale' | 'past' | 'waiting', label: string, text: string}} Standing */

/** @param {Answer<{moment: Header}> | undefined} past @returns {Standing} */
export function standing(past) {
  if (access.wanted) return { state: 'waiting', label: 'LOCKED', text: 'This server needs a token.' };
  if (past) {
    const moment = past.data?.moment;
    if (!moment) return { state: 'past', label: 'PAST', text: past.error ? 'That moment cannot be shown.' : 'Rebuilding the book from the log…' };
    const asked = isUntimed(route.at) ? NaN : Date.parse(route.at);
    const time = asked <= serverNow() ? asked : moment.time;
    return {
      state: 'past', label: 'PAST',
      text: `The book as it stood at ${local(time).replace('T', ' ')} ${zone(time)} · valuation date ${moment.date} · event ${fixed(moment.seq, 0)}`,
    };
  }
  const reason = trouble();
  const pinned = live.status?.processors.find((p) => p.pinned && !local(serverNow()).startsWith(p.date));
  if (!reason && pinned) {
    return { state: 'pinned', label: 'PINNED', text: `The valuation date is ${pinned.date}, which is not today. Figures follow the feed, but are valued on that date.` };
  }
  if (!reason) {
    const date = live.status?.processors[0]?.date;
    return { state: 'live', label: 'LIVE', text: `${clock(serverNow())} ${zone(serverNow())}${date ? ` · valuation date ${date}` : ''}` };
  }
  if (live.book.portfolios.size === 0) return { state: 'waiting', label: 'NOT LIVE', text: sentence(reason) };
  const old = live.currentAt ? `Figures are ${age(Date.now() - live.currentAt)} old` : 'Figures are of unknown age';
  return { state: 'stale', label: 'STALE', text: `${old}: ${reason}.` };
}

const THEMES = ['auto', 'light', 'dark'];
const root = document.documentElement;
root.dataset.theme = localStorage.getItem('keyrate-theme') ?? THEMES[0];

function nextTheme() {
  root.dataset.theme = THEMES[(THEMES.indexOf(root.dataset.theme ?? '') + 1) % THEMES.length];
  localStorage.setItem('keyrate-theme', root.dataset.theme);
  redraw();
}

/** @param {Standing} now @param {Book | undefined} book @param {Header | undefined} moment */
export function header({ label, text }, book, moment) {
  const conditions = [...(book?.standing.values() ?? [])];
  const current = ['portfolio', 'bond', 'pnl', 'scenarios'].includes(route.view) ? '' : route.view;
  const portfolio = ['portfolio', 'pnl', 'scenarios', 'trades', 'whatif'].includes(route.view) ? route.id : '';
  const tab = (/** @type {string} */ view, /** @type {string} */ name, id = '') => h('a', { href: href(view, id), 'aria-current': view === current && 'page' }, name,
    view === 'diagnostics' && conditions.length > 0 && h('span.badge', { class: conditions.some((d) => d.severity === 'error') ? 'error' : 'warning' }, fixed(conditions.length, 0)));
  return [
    h('div.bar', {},
      h('b.brand', {}, 'keyrate'),
      h('nav', { 'aria-label': 'Views' }, tab('', 'Portfolios'), tab('trades', 'Trades'), tab('curves', 'Curves'),
        tab('whatif', 'What-if', portfolio), tab('enter', 'Enter'), tab('diagnostics', 'Diagnostics')),
      book && searchBox(book),
      !access.wanted && timeControl(moment),
      h('button.theme', { id: 'theme', onclick: nextTheme }, `Theme: ${root.dataset.theme}`)),
    // Only the label is announced, since the text changes every second.
    h('div.standing', { id: 'standing' }, h('b', { role: 'status' }, label), h('span', { title: text }, text),
      route.at && h('a.button.small', { id: 'back', href: href(route.view, route.id, '') }, 'Back to live')),
  ];
}
