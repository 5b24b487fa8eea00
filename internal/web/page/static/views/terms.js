// An instrument's terms, its schedules and who holds it.

/** @import {Book} from '../book.js' */
/** @import {Child} from '../dom.js' */
/** @import {Column} from '../table.js' */
/** @import {Bond, Holder} from '../wire.js' */
import { h } from '../dom.js';
import { age, bp, clock, count, faceOf, fixed, percent } from '../format.js';
import { blank, facts, link, note, panel, quoteAge } from '../parts.js';
import { Table } from '../table.js';
import { isDerivative } from './derivative.js';

const FREQUENCIES = new Map([[1, 'annual'], [2, 'semiannual'], [4, 'quarterly'], [12, 'monthly']]);

/** @param {number | undefined} n */
const rate = (n) => n !== undefined && `${percent(n, 4).replace(/0$/, '')}%`;

/** @param {Book} book @param {Bond} b */
export function terms(book, b) {
  const t = b.terms ?? {};
  const pays = !['bill', 'cash'].includes(b.type ?? '');
  /** @type {[string, Child][]} */
  const pairs = [
    ['Type', [b.type, t.convention ?? t.contract].filter(Boolean).join(', ')], ['Currency', b.currency],
    [t.coupon_steps ? 'First coupon rate' : 'Coupon', rate(t.coupon_rate)], ['Current rate', rate(t.current_rate)], ['Floats from', t.float_from],
    ['Index', t.index], ['Margin', t.quoted_margin !== undefined && `${bp(t.quoted_margin)} bp`],
    ['Paid', pays && FREQUENCIES.get(t.coupon_freq ?? 0)], ['Day count', t.day_count], ['Accrues from', t.dated_date], ['First coupon', t.first_coupon],
    [b.type === 'future' ? 'Delivery' : 'Maturity', b.maturity], ['Worst date', b.workout_date], ['Redemption', t.redemption !== undefined && fixed(t.redemption, 3)],
    ['Stated duration', t.stated_duration !== undefined && `${fixed(t.stated_duration, 2)} y`],
    ['Settlement', !isDerivative(b) && b.settlement && `${b.settlement}, T+${t.settlement_days ?? 0}`], ['Calendar', t.calendar],
    ['Curve', b.curve && link('curves', b.curve)], ['Last quote', b.price_time && clock(b.price_time)],
    ['Quote age', b.price_time && h('span', {}, age(quoteAge(book, b, b.price_time) ?? 0))],
    ...Object.entries(b.meta ?? {}).map(([name, value]) => /** @type {[string, Child]} */ ([`${name} `, h('span.id', { title: value }, value)])),
  ];
  return panel('Terms', null, facts(pairs.filter(([, value]) => value)));
}

/** @typedef {{what: string, date: string, until?: string, level: string}} Scheduled */
/** @type {Table<Scheduled>} */
const scheduleTable = new Table('schedule', (s) => `${s.what} ${s.date}`, 8, 'Date');
/** @type {Column<Scheduled>[]} */
const scheduleColumns = [
  { title: 'Date', width: 100, value: (s) => s.date }, { title: 'Until', width: 100, value: (s) => s.until },
  { title: 'Event', width: 100, value: (s) => s.what }, { title: 'At', width: 120, value: (s) => s.level },
];

/** @param {Bond} b */
export function schedule({ instrument, terms: t = {} }) {
  const rows = [
    ...(t.calls ?? []).map((x) => ({ ...x, what: 'Call', level: fixed(x.price, 3) })),
    ...(t.puts ?? []).map((x) => ({ ...x, what: 'Put', level: fixed(x.price, 3) })),
    ...(t.sinks ?? []).map((x) => ({ ...x, what: 'Sinks', level: `${fixed(x.amount, 3)} of 100` })),
    ...(t.coupon_steps ?? []).map((x) => ({ ...x, what: 'Coupon steps', level: rate(x.rate) || '' })),
  ];
  return rows.length > 0 && panel('Schedule', null, scheduleTable.about(instrument).draw(scheduleColumns, rows));
}

/** @type {Table<Holder>} */
const holderTable = new Table('holders', (x) => x.portfolio, 8, 'Portfolio');
/** @type {Column<Holder>[]} */
const holderColumns = [
  { title: 'Portfolio', width: 160, value: (x) => x.portfolio, cell: (x) => link('portfolio', x.portfolio) },
  { title: 'Face', width: 120, value: (x) => x.face, format: faceOf },
];

/** Parents are not listed, since their positions are these. @param {Bond} b */
export function holders({ instrument, holders: all = [] }) {
  return panel('Held by', note(count(all.length, 'portfolio')), all.length ? holderTable.about(instrument).draw(holderColumns, all) : blank('No portfolio holds it.'));
}
