// Figures and times as a desk reads them. Separators do not follow the locale, so that all screens agree.

/** @import {Figure, Rollup} from './wire.js' */

export const NULL = 'n/a';

/** @type {Intl.NumberFormat[]} */
const byPlaces = [];

/** @param {Figure} n @param {number} places */
export function fixed(n, places) {
  if (typeof n !== 'number' || !Number.isFinite(n)) return NULL;
  byPlaces[places] ??= new Intl.NumberFormat('en-US', { minimumFractionDigits: places, maximumFractionDigits: places });
  const digits = byPlaces[places].format(Math.abs(n));
  return n < 0 && /[1-9]/.test(digits) ? `−${digits}` : digits;
}

/** Money in whole units, or with cents while those matter. @param {Figure} n */
export const amount = (n) => fixed(n, n && Math.abs(n) < 10 && Math.abs(n) >= 0.005 ? 2 : 0);

/** Writes money that stands in one column, so all with cents or all without. @param {(Figure | string)[]} column */
export function amountsLike(column) {
  const places = column.some((n) => Math.abs(Number(n)) >= 100) || !column.some(Boolean) ? 0 : 2;
  return (/** @type {Figure} */ n) => fixed(n, places);
}

/** @param {Figure} n @param {number} by */
const scaled = (n, by) => (typeof n === 'number' ? n * by : null);

/** @param {Figure} n */
export const percent = (n, places = 3) => fixed(scaled(n, 100), places);

/** @param {Figure} n */
export const bp = (n) => fixed(scaled(n, 10_000), 1);

/** @param {Figure} n */
export const years = (n) => fixed(n, 2);

/** A price as 99-08, 99-08+ or 99-082, where the last digit is eighths of a 32nd. @param {Figure} n */
export function thirtySeconds(n) {
  if (typeof n !== 'number') return NULL;
  const eighths = Math.round(n * 256);
  const part = eighths % 8;
  return `${Math.floor(eighths / 256)}-${String(Math.floor(eighths / 8) % 32).padStart(2, '0')}${part === 4 ? '+' : part || ''}`;
}

/**
 * Whether a market quotes in 32nds: Treasury notes, bonds and their futures, and agency pools.
 * @param {{type?: string, currency?: string, convention?: string, coupon_rate?: Figure}} terms
 */
export function isIn32nds({ type, currency, convention, coupon_rate: coupon }) {
  return currency === 'USD' && (type === 'future' || type === 'mbs' || (convention === 'UST' && Boolean(coupon)));
}

/** A gain or a loss, with its sign. @param {Figure} n */
export const gain = (n) => signed(amount(n));

/** A face, with decimals only if it is under 1. @param {Figure} n */
export const faceOf = (n) => fixed(n, n && Math.abs(n) < 1 ? 2 : 0);

/** Puts a plus before a formatted gain. @param {string} text */
export const signed = (text) => (/^[\d,.]*[1-9]/.test(text) ? `+${text}` : text);

/** @param {string} text @param {string} unit */
export const withUnit = (text, unit) => (text === NULL ? text : text + unit);

/** The class that colours a formatted gain or loss. @param {string} text */
export const tone = (text) => (text.startsWith('+') ? 'gain' : text.startsWith('−') ? 'loss' : '');

/** @param {Figure} after @param {Figure} before */
export const change = (after, before) => (typeof after === 'number' && typeof before === 'number' ? after - before : null);

export const UNRELIABLE = '* unreliable: net value is under 10% of gross';

/** @param {Rollup} rollup */
export const isUnreliable = (rollup) => Math.abs(rollup.mv ?? 0) < 0.1 * (rollup.gross_mv ?? 0);

/** Marks a value-weighted figure whose longs and shorts nearly cancel. A tilde would pass for a minus, and a dagger for a plus. @param {Rollup} rollup @param {string} text */
export const weighted = (rollup, text) => (isUnreliable(rollup) && text !== NULL ? `*${text}` : text);

/** @param {number} n @param {string} noun */
export const count = (n, noun) => `${fixed(n, 0)} ${noun}${n === 1 ? '' : 's'}`;

/** A time on the browser's clock face, as 2026-03-24T15:00:00. @param {string | number} time */
export function local(time) {
  const at = new Date(time);
  return new Date(at.getTime() - at.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
}

/** The time of day, with its date unless that is today. @param {string | number} time */
export function clock(time) {
  const [date, face] = local(time).split('T');
  return local(Date.now()).startsWith(date) ? face : `${date} ${face}`;
}

const zoneNames = new Intl.DateTimeFormat(undefined, { timeZoneName: 'short' });

/** @param {string | number} time */
export const zone = (time) => zoneNames.formatToParts(new Date(time)).find((part) => part.type === 'timeZoneName')?.value ?? '';

/** @param {number} ms */
export function age(ms) {
  const s = Math.max(0, Math.floor(ms / 1000));
  if (s < 120) return `${s} s`;
  if (s < 7200) return `${Math.floor(s / 60)} min`;
  return s < 172_800 ? `${Math.floor(s / 3600)} h ${Math.floor((s % 3600) / 60)} min` : `${Math.floor(s / 86_400)} days`;
}
