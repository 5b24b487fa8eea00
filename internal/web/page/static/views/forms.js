// The forms that book a trade, correct a price, set a limit and place a portfolio.

/** @import {Book} from '../book.js' */
/** @import {Child} from '../dom.js' */
/** @import {Proposal} from '../sending.js' */
import { h, typed } from '../dom.js';
import { LIMITED } from '../limits.js';
import { bound, labelled, note, panel, tick } from '../parts.js';
import { redraw } from '../redraw.js';
import { href } from '../route.js';
import { bondAttributes, bondOffers } from '../search.js';
import { Sender } from '../sending.js';
import { TYPED_UNITS, blankForms, proposeLimit, proposePortfolio, proposePrice, proposeTrade } from './proposals.js';

const forms = { trade: blankForms.trade(), price: blankForms.price(), limit: blankForms.limit(), portfolio: blankForms.portfolio() };
const senders = { trade: new Sender('trade'), price: new Sender('price'), limit: new Sender('limit'), portfolio: new Sender('portfolio') };

const MAX_PORTFOLIOS_OFFERED = 500;

/** What was last typed into a field for a bond. */
let sought = '';

/** @param {{instrument?: string, portfolio?: string}} about */
export function startTrade(about) {
  forms.trade = { ...blankForms.trade(), portfolio: forms.trade.portfolio, ...about };
  location.hash = href('enter');
}

/** @param {string} instrument */
export function startPrice(instrument) {
  forms.price = { ...blankForms.price(), instrument };
  location.hash = href('enter');
}

/** @param {{instrument: string}} holder */
const bondField = (holder) => labelled('Bond', h('input', bondAttributes(holder, (text) => (sought = text))));

/** @template {string} K @param {string} label @param {Record<NoInfer<K>, string>} holder @param {K} name */
const portfolioField = (label, holder, name) => labelled(label, h('input', { ...bound(holder, name), list: 'portfolio-ids', spellcheck: 'false' }));

/** @param {keyof typeof forms} name @param {() => Proposal | Promise<Proposal>} propose @param {() => void} clear @param {...Child} fields */
function form(name, propose, clear, ...fields) {
  return h('form.fields', { id: name, onsubmit: (event) => { event.preventDefault(); void senders[name].propose(forms[name], propose); } },
    h('div.grid', {}, fields), h('div.line', {}, h('button', { id: `${name}-review` }, 'Review')), senders[name].draw(forms[name], clear));
}

/** @param {Book} book */
function trade(book) {
  const f = forms.trade;
  return panel('Book a trade', null, form('trade', () => proposeTrade(book, f), () => (forms.trade = { ...blankForms.trade(), portfolio: f.portfolio }),
    portfolioField('Portfolio', f, 'portfolio'), bondField(f),
    labelled('Side', h('select', bound(f, 'side'), h('option', { value: 'buy' }, 'Buy, or receive'), h('option', { value: 'sell' }, 'Sell, or pay'))),
    labelled('Face', h('input.num', { ...bound(f, 'face'), placeholder: '5mm' })),
    labelled('Clean price', h('input.num', { ...bound(f, 'price'), placeholder: 'At the mark' })),
    labelled('Trade date', h('input', { ...bound(f, 'date'), placeholder: 'Today' }))));
}

function price() {
  const f = forms.price;
  return panel('Correct a price', null, form('price', () => proposePrice(f), () => (forms.price = blankForms.price()),
    bondField(f), labelled('Clean price', h('input.num', { ...bound(f, 'price'), placeholder: '99.25 or 99-08' })), tick('At the last close', f.close, (close) => (f.close = close))));
}

/** @param {Book} book */
function limit(book) {
  const f = forms.limit;
  const [, unit] = LIMITED[f.measure];
  const inUnit = unit === 'money' || unit === 'count' ? '' : `, ${TYPED_UNITS.get(unit)?.[0] ?? unit}`;
  return panel('Set a limit', note('with no bounds, it is removed'), form('limit', () => proposeLimit(book, f), () => (forms.limit = blankForms.limit()),
    labelled('Name', h('input', bound(f, 'id'))), portfolioField('Portfolio', f, 'portfolio'),
    labelled('Measure', h('select', bound(f, 'measure'), Object.entries(LIMITED).map(([name, [label]]) => h('option', { value: name }, label)))),
    labelled(`Min${inUnit}`, h('input.num', bound(f, 'min'))), labelled(`Max${inUnit}`, h('input.num', bound(f, 'max'))),
    labelled('Key rate', h('input', { ...bound(f, 'key'), placeholder: '10Y', disabled: !['krd', 'kr01'].includes(f.measure) })),
    labelled('Only the group', h('input', { ...bound(f, 'group'), placeholder: 'sector=Energy' })), tick('Less the benchmark', f.active, (active) => (f.active = active))));
}

/** @param {Book} book */
function portfolio(book) {
  const f = forms.portfolio;
  // An empty field removes the parent or the benchmark, so the fields start from what the portfolio has.
  const oninput = (/** @type {Event} */ event) => {
    const known = book.portfolios.get(typed(event));
    if (known || book.portfolios.has(f.id)) Object.assign(f, { parent: known?.parent ?? '', benchmark: known?.active?.benchmark ?? '', currency: known?.currency ?? '' });
    f.id = typed(event);
    redraw();
  };
  return panel('Place a portfolio', note('a new name starts one'), form('portfolio', () => proposePortfolio(book, f), () => (forms.portfolio = blankForms.portfolio()),
    labelled('Portfolio', h('input', { ...bound(f, 'id'), oninput, list: 'portfolio-ids', spellcheck: 'false' })),
    portfolioField('Under', f, 'parent'), portfolioField('Benchmark', f, 'benchmark'), labelled('Currency', h('input', bound(f, 'currency')))));
}

/** @param {Book} book */
export const entryForms = (book) => h('div.columns.halves', {}, trade(book), price(), limit(book), portfolio(book), bondOffers(book, sought),
  h('datalist', { id: 'portfolio-ids' }, [...book.portfolios.keys()].sort().slice(0, MAX_PORTFOLIOS_OFFERED).map((id) => h('option', { key: id, value: id }))));
