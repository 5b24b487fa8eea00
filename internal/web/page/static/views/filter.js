// Which holdings a filter lets through. It matches whole values, since its matches are added up: BB must not find BBB.

/** @import {Holding} from '../wire.js' */
import { wordsOf } from '../typing.js';
import { condition } from '../words.js';

/** The keys that every holding has, besides its own labels. @type {Map<string, (row: Holding) => string | null | undefined>} */
const BUILT_IN = new Map(/** @type {[string, (row: Holding) => string | null | undefined][]} */ ([
  ['id', (r) => r.instrument], ['name', (r) => r.name], ['type', (r) => r.type], ['currency', (r) => r.currency], ['maturity', (r) => r.maturity],
  ['maturity_bucket', (r) => r.maturity_bucket], ['workout_bucket', (r) => r.workout_bucket], ['portfolio', (r) => r.portfolio],
]));

/** @param {Holding} row @param {string} key */
export const labelOf = (row, key) => (row.meta && Object.hasOwn(row.meta, key) ? row.meta[key] : (BUILT_IN.get(key)?.(row) ?? ''));

/** @param {Holding} row */
export const isUnpriced = (row) => row.face !== 0 && row.mv === null && !row.flags?.includes('matured');

/** @typedef {[key: string, value: string][]} Values in lower case */
/** @type {WeakMap<Holding, Values>} */
const known = new WeakMap();

/** @param {Holding} row @returns {Values} */
function valuesOf(row) {
  const values = known.get(row) ?? [
    ...[...BUILT_IN].map(([key, of]) => [key, of(row) ?? '']), ...Object.entries(row.meta ?? {}),
    ...[...(row.flags ?? []), ...(row.flags ?? []).map(condition), ...(isUnpriced(row) ? ['unpriced'] : [])].map((flag) => ['flag', flag]),
  ].map(([key, value]) => /** @type {[string, string]} */ ([key.toLowerCase(), value.toLowerCase()]));
  known.set(row, values);
  return values;
}

/** A value that ends in * is the start of one. @param {string} wanted @param {string} value */
const isValue = (wanted, value) => wanted === value || (wanted.endsWith('*') && value.startsWith(wanted.slice(0, -1)));

/** @param {Holding} row @param {string} wanted */
const hasValue = (row, wanted) => valuesOf(row).some(([, value]) => isValue(wanted, value));

/** Single words are matched only in an id, a name or an issuer, so that a rating never matches in part. @param {Holding} row @param {string} wanted */
const hasWord = (row, wanted) => valuesOf(row).some(([key, value]) => ['id', 'name', 'issuer'].includes(key) && value.split(/\s+/).some((word) => isValue(wanted, word)));

/** @param {Holding[]} rows @param {string} term @returns {{test: (row: Holding) => boolean, remark?: string}} */
function testOf(rows, term) {
  if (rows.some((row) => hasValue(row, term))) return { test: (row) => hasValue(row, term) };
  const [, not, key, wanted] = /^(-?)([^:]+):(.*)$/s.exec(term) ?? [];
  if (!key) return { test: (row) => hasWord(row, term), remark: rows.some((row) => hasWord(row, term)) ? `${term} is matched as a word of a name` : '' };
  const choices = [wanted, ...wanted.split(',')];
  const isKnown = key === 'flag' || rows.some((row) => valuesOf(row).some(([name]) => name === key));
  const matches = (/** @type {Holding} */ row) => {
    const values = valuesOf(row).filter(([name]) => name === key).map(([, value]) => value);
    return (values.length ? values : ['']).some((value) => choices.some((choice) => isValue(choice, value)));
  };
  return { test: (row) => isKnown && matches(row) !== Boolean(not), remark: isKnown ? '' : `no position has the label ${key}` };
}

/** The rows that pass every term, and what there is to say of the terms. @param {Holding[]} rows @param {string} filter */
export function applyFilter(rows, filter) {
  const text = filter.trim().toLowerCase();
  const terms = text && rows.some((row) => hasValue(row, text)) ? [text] : wordsOf(text).filter(Boolean);
  const tests = terms.map((term) => testOf(rows, term));
  return { rows: rows.filter((row) => tests.every(({ test }) => test(row))), remarks: tests.flatMap(({ remark }) => remark || []) };
}
