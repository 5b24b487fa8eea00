// Finds any bond or portfolio: the box in the header, and the offers under a field for a bond.

/** @import {Book} from './book.js' */
/** @import {Answer} from './resource.js' */
/** @import {Found} from './wire.js' */
import { request } from './api.js';
import { h, typed } from './dom.js';
import { fixed } from './format.js';
import { live } from './live.js';
import { bound } from './parts.js';
import { redraw } from './redraw.js';
import { want } from './resource.js';
import { href } from './route.js';

// A key that is pressed within this time cancels the search before it.
const PAUSE_MS = 120;
const MAX_PORTFOLIOS = 6;
const MAX_BONDS = 12;

/** @param {Book} book @param {string} text @returns {Answer<Found>} */
function findBonds(book, text) {
  return want(JSON.stringify(['search', text, book.at]), live.broken && !book.at ? null : String(live.resets), async (signal) => {
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    return (await request('search', { signal, text, at: book.at })).json();
  });
}

/** The list that a field with list="bonds" offers. @param {Book} book @param {string} text */
export function bondOffers(book, text) {
  const found = text.trim() ? (findBonds(book, text).data?.instruments ?? []) : [];
  return h('datalist', { id: 'bonds' }, found.map((b) => h('option', { key: b.instrument, value: b.instrument }, b.name)));
}

/** The attributes of a field for a bond. @param {{instrument: string}} holder @param {(text: string) => void} onSeek is given the text to ask bondOffers about */
export function bondAttributes(holder, onSeek) {
  const seek = (/** @type {Event} */ event) => { holder.instrument = typed(event); onSeek(holder.instrument); redraw(); };
  return { ...bound(holder, 'instrument'), oninput: seek, onfocus: seek, list: 'bonds', spellcheck: 'false' };
}

const box = { text: '', chosen: 0, open: false };

function close() {
  Object.assign(box, { text: '', chosen: 0, open: false });
  redraw();
}

addEventListener('keydown', (event) => {
  if (event.key !== '/' || /** @type {Element} */ (event.target).matches('input, select')) return;
  event.preventDefault();
  document.getElementById('search')?.focus();
});

/** @param {Book} book @param {string} text */
function results(book, text) {
  const words = text.toLowerCase().split(/\s+/);
  const portfolios = [...book.portfolios.keys()].filter((id) => words.every((word) => id.toLowerCase().includes(word)))
    .sort((x, y) => x.length - y.length || x.localeCompare(y));
  const { data, error } = findBonds(book, text);
  const items = [
    ...portfolios.slice(0, MAX_PORTFOLIOS).map((id) => ({ id, about: 'portfolio', address: href('portfolio', id) })),
    ...(data?.instruments ?? []).slice(0, MAX_BONDS).map((b) => ({ id: b.instrument, about: b.name || `${b.type} ${b.maturity ?? ''}`, address: href('bond', b.instrument) })),
  ];
  const more = portfolios.length + (data?.total ?? 0) - items.length;
  return { items, footer: error || (!data ? 'Searching…' : more ? `and ${fixed(more, 0)} more` : !items.length && 'Nothing matches.') };
}

/** @param {Book} book */
export function searchBox(book) {
  const text = box.text.trim();
  const found = box.open && text ? results(book, text) : undefined;
  const items = found?.items ?? [];
  const chosen = Math.min(box.chosen, items.length - 1);

  /** @param {Event} event */
  function onkeydown(event) {
    const { key } = /** @type {KeyboardEvent} */ (event);
    const step = { ArrowDown: 1, ArrowUp: -1 }[key];
    if (step) box.chosen = Math.max(0, chosen + step);
    else if (key === 'Enter' && items[chosen]) location.hash = items[chosen].address;
    else if (key !== 'Escape') return;
    event.preventDefault();
    if (step) redraw();
    else close();
  }

  const show = (/** @type {boolean} */ open) => () => { box.open = open; redraw(); };
  return h('div.search', {},
    h('input', {
      id: 'search', type: 'search', role: 'combobox', placeholder: 'Find a bond or portfolio', autocomplete: 'off', spellcheck: 'false', value: box.text,
      'aria-label': 'Find a bond or a portfolio', 'aria-controls': 'found', 'aria-expanded': String(Boolean(found)), 'aria-activedescendant': chosen >= 0 && `found-${chosen}`,
      onkeydown, onfocus: show(true), onblur: show(false), oninput: (event) => { Object.assign(box, { text: typed(event), chosen: 0, open: true }); redraw(); },
    }),
    // The field keeps the focus through a click, or the list would go before the click had ended.
    found && h('div.menu', { id: 'found', role: 'listbox', onmousedown: (event) => event.preventDefault() },
      items.map((item, i) => h('a', { id: `found-${i}`, role: 'option', tabindex: -1, 'aria-selected': String(i === chosen), href: item.address, onclick: close },
        h('span.id', {}, item.id), h('span.id.muted', {}, item.about))),
      found.footer && h('span.note', {}, found.footer)));
}
