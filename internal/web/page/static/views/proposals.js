// Turns what has been typed into a form into an event, and says in words what it will do.

/** @import {Book} from '../book.js' */
/** @import {Proposal} from '../sending.js' */
/** @import {Bond} from '../wire.js' */
import { PATIENCE_MS, request } from '../api.js';
import { faceOf, fixed, isIn32nds, thirtySeconds } from '../format.js';
import { LIMITED, measureOf, subject } from '../limits.js';
import { Mistake, face, plain } from '../typing.js';

export const blankForms = {
  // The id is kept until the trade is stored, so that sending it again books it once.
  trade: () => ({ id: `page-${Date.now().toString(36)}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`, portfolio: '', instrument: '', side: 'buy', face: '', price: '', date: '' }),
  price: () => ({ instrument: '', price: '', close: false }),
  limit: () => ({ id: '', portfolio: '', measure: 'dv01', key: '', group: '', min: '', max: '', active: false }),
  portfolio: () => ({ id: '', parent: '', benchmark: '', currency: '' }),
};

/** @template {keyof typeof blankForms} K @typedef {ReturnType<(typeof blankForms)[K]>} Form */

/** @param {string} what @param {string} text */
function needed(what, text) {
  if (!text.trim()) throw new Mistake(`name ${what}`);
  return text;
}

/** A slip in an id is caught here, since the log would take it. @param {string} id @returns {Promise<Bond>} */
const lookUp = async (id) => (await request('instruments/_', { signal: AbortSignal.timeout(PATIENCE_MS), id: needed('a bond', id) })).json();

/** @param {Bond} b */
const named = (b) => (b.name ? `${b.instrument} (${b.name})` : b.instrument);

/** @param {Bond} b */
function markOf(b) {
  if (b.clean_price === null) return 'It has no price now.';
  return `Its mark is ${fixed(b.clean_price, 3)}${isIn32nds({ ...b.terms, ...b }) ? `, or ${thirtySeconds(b.clean_price)}` : ''}.`;
}

/** @param {Book} book @param {string} id */
const ifNew = (book, id) => (book.portfolios.has(id) ? '' : `There is no portfolio ${id} yet.`);

/** @param {Book} book @param {Form<'trade'>} form @returns {Promise<Proposal>} */
export async function proposeTrade(book, form) {
  const [portfolio, size, price] = [needed('a portfolio', form.portfolio), face('face', form.face), form.price.trim()];
  if (!(size > 0)) throw new Mistake('face: give an amount above 0, and choose the side');
  const bond = await lookUp(form.instrument);
  const verb = (bond.type === 'swap' ? ['Receive fixed on', 'Pay fixed on'] : ['Buy', 'Sell'])[Number(form.side === 'sell')];
  return {
    event: { kind: 'trade', id: form.id, portfolio, instrument: bond.instrument, side: form.side, face: size, price: price || undefined, trade_date: form.date.trim() || undefined },
    says: `${verb} ${faceOf(size)}${bond.type === 'future' ? ' contracts' : ''} of ${named(bond)} in ${portfolio}, at ${price || 'the mark'}${form.date.trim() && `, dated ${form.date}`}. ${markOf(bond)}`,
    warning: ifNew(book, portfolio) && `${ifNew(book, portfolio)} This starts it.`,
  };
}

/** @param {Form<'price'>} form @returns {Promise<Proposal>} */
export async function proposePrice(form) {
  const [price, bond] = [needed('a clean price, such as 99.25 or 99-08', form.price).trim(), await lookUp(form.instrument)];
  return {
    event: { kind: 'price', instrument: bond.instrument, price, close: form.close || undefined },
    says: `${form.close ? `Restate the last close with ${named(bond)} at` : `Mark ${named(bond)} at`} ${price}. ${markOf(bond)}`,
  };
}

/** What a bound is typed in, for each unit of measure that is a decimal on the wire. @type {Map<string, [suffix: string, exponent: number]>} */
export const TYPED_UNITS = new Map([['rate', ['%', -2]], ['share', ['%', -2]], ['spread', ['bp', -4]]]);

/** @param {string} name @param {string} text @param {string} unit */
function boundOf(name, text, unit) {
  if (!text.trim()) return undefined;
  if (unit === 'money') return face(name, text);
  const [suffix, exponent] = TYPED_UNITS.get(unit) ?? ['y', 0];
  return Number(`${plain(name, text.replace('%', ''), suffix)?.toFixed(12)}e${exponent}`);
}

/** @param {string} text such as "sector=Energy, rating=BB" */
function groupOf(text) {
  if (!text.trim()) return undefined;
  const pairs = text.split(/,(?=[^,=:]+[=:])/).map((pair) => /^([^=:]+)[=:](.*)$/s.exec(pair)?.slice(1).map((part) => part.trim()));
  return Object.fromEntries(pairs.map((pair) => {
    if (!pair) throw new Mistake('group: write labels and values, as in sector=Energy, rating=BB');
    return pair;
  }));
}

/** @param {Book} book @param {Form<'limit'>} form @returns {Proposal} */
export function proposeLimit(book, form) {
  const id = needed('the limit', form.id);
  const owner = [...book.portfolios.values()].find((p) => p.limits?.some((l) => l.limit === id));
  const [, unit] = LIMITED[form.measure];
  const [min, max] = [boundOf('min', form.min, unit), boundOf('max', form.max, unit)];
  if (min === undefined && max === undefined) {
    if (!owner) throw new Mistake('give a min, a max or both');
    return { event: { kind: 'limit', id }, says: `Remove the limit ${id} from ${owner.portfolio}.` };
  }
  const limit = {
    portfolio: needed('a portfolio', form.portfolio), measure: form.measure, active: form.active || undefined, group: groupOf(form.group),
    key: ['krd', 'kr01'].includes(form.measure) ? needed('a key rate, such as 10Y', form.key).trim() : undefined,
  };
  const [, format] = measureOf(limit);
  const bounds = [min !== undefined && `at least ${format(min)}`, max !== undefined && `at most ${format(max)}`].filter(Boolean).join(' and ');
  return {
    event: { kind: 'limit', id, ...limit, min, max },
    says: `Limit ${id}: ${subject(limit)} of ${limit.portfolio} must be ${bounds}.`,
    warning: [owner && `It replaces the limit of that name on ${owner.portfolio}.`, ifNew(book, limit.portfolio)].filter(Boolean).join(' '),
  };
}

/** @param {Book} book @param {Form<'portfolio'>} form @returns {Proposal} */
export function proposePortfolio(book, { id, parent, benchmark, currency }) {
  const ties = [parent ? `is under ${parent}` : 'has no parent', benchmark ? `is measured against ${benchmark}` : 'has no benchmark', currency.trim() && `reports in ${currency}`];
  return {
    event: { kind: 'portfolio', id: needed('the portfolio', id), parent, benchmark, currency: currency.trim() || undefined },
    says: `${book.portfolios.has(id) ? 'Portfolio' : 'A new portfolio'} ${id} ${ties.filter(Boolean).join(', ')}.`,
    warning: [parent, benchmark].filter(Boolean).map((other) => ifNew(book, other)).join(' ').trim(),
  };
}
