// One bond or derivative: its measures and cash flows, per 100 face.

/** @import {Book} from '../book.js' */
/** @import {Answer} from '../resource.js' */
/** @import {Column} from '../table.js' */
/** @import {Bond, BondMeasure, CashFlow, Figure} from '../wire.js' */
import { ladderBars } from '../charts.js';
import { h } from '../dom.js';
import { bp, count, fixed, isIn32nds, percent, signed, thirtySeconds, withUnit, years } from '../format.js';
import { action, awaiting, blank, facts, freshness, isOld, note, panel, tile } from '../parts.js';
import { ask } from '../resource.js';
import { Table } from '../table.js';
import { condition, markSource } from '../words.js';
import { basket, derivativeTiles, isDerivative } from './derivative.js';
import { startPrice, startTrade } from './forms.js';
import { holders, schedule, terms } from './terms.js';

/** @typedef {(n: Figure) => string} Format */
/** @type {Record<'price' | 'fine' | 'rate' | 'spread' | 'span', Format>} */
const { price, fine, rate, spread, span } = {
  price: (n) => fixed(n, 4), fine: (n) => fixed(n, 5), rate: (n) => withUnit(percent(n), '%'),
  spread: (n) => withUnit(bp(n), ' bp'), span: (n) => withUnit(fixed(n, 3), ' y'),
};

/** @type {[string, [BondMeasure, string, Format][]][]} */
const SECTIONS = [
  ['Yields and spreads', [
    ['ytw', 'Yield to worst', rate], ['discount_rate', 'Discount rate', rate], ['discount_margin', 'Discount margin', spread],
    ['breakeven_inflation', 'Breakeven inflation', rate], ['index_ratio', 'Index ratio', fine], ['oas', 'OAS', spread], ['option_cost', 'Option cost', spread],
    ['option_value', 'Option value', price], ['z_spread', 'Z-spread', spread], ['nominal_spread', 'Nominal spread', spread],
    ['g_spread', 'G-spread', spread], ['i_spread', 'I-spread', spread], ['asw', 'Asset swap spread', spread],
  ]],
  ['Risk', [
    ['cs01', 'CS01', fine], ['dm01', 'DM01', fine], ['bei01', 'BEI01', fine], ['vega', 'Vega', fine], ['yv01', 'Yield value of 1/32', (n) => withUnit(fixed(n, 3), ' bp')],
    ['duration_macaulay', 'Macaulay duration', span], ['duration_effective', 'Effective duration', span], ['spread_duration', 'Spread duration', span],
    ['average_life', 'Average life', span], ['factor', 'Factor', (n) => fixed(n, 8)], ['convexity', 'Convexity', years], ['dts', 'DTS', (n) => fixed(n, 0)],
    ['hazard_rate', 'Hazard rate', rate], ['recovery', 'Recovery', (n) => withUnit(percent(n, 0), '%')], ['expected_loss', 'Expected loss, 1 year', price],
    ['jump_to_default', 'Jump to default', price],
  ]],
];

/** @type {Table<CashFlow>} */
const flows = new Table('cashflows', (flow) => flow.date, 12);
/** @type {Column<CashFlow>[]} */
const flowColumns = [
  { title: 'Date', width: 100, value: (f) => f.date },
  { title: 'Amount', width: 90, value: (f) => f.amount, format: price },
  { title: 'Present value', width: 110, value: (f) => f.value, format: price },
  { title: 'Duration', unit: 'contribution, y', width: 110, value: (f) => f.duration_contribution, format: price },
  { title: 'DV01', unit: 'per bp', width: 90, value: (f) => f.dv01, format: (n) => fixed(n, 6) },
];

/** @param {Bond} b */
function carry({ horizon }) {
  return horizon && panel('Carry', note(`to ${horizon.date}`), facts([
    ['Accrual', signed(price(horizon.accrual_carry))], ['Funding', signed(price(horizon.funding && -horizon.funding))], ['Roll-down', signed(price(horizon.roll_down))],
    ['Net carry', signed(price(horizon.carry))], ['Total return', signed(rate(horizon.total_return))], ['Breakeven', withUnit(fixed(horizon.breakeven_bp, 1), ' bp')],
  ]));
}

/** @param {Book} book @param {Bond} b */
function measures(book, b) {
  const cashFlows = panel('Cash flows', note(count(b.cashflows?.length ?? 0, 'payment')), b.cashflows?.length ? flows.about(b.instrument).draw(flowColumns, b.cashflows) : blank('There are none to value.'));
  if (isDerivative(b)) {
    return [
      derivativeTiles(b),
      h('div.columns', {}, terms(book, b), carry(b),
        panel('Key-rate ladder', note('KR01, per bp'), b.kr01 ? ladderBars(b.kr01, fine) : blank('This needs all that it is priced from.'))),
      h('div.columns', {}, b.type === 'future' ? basket(b) : cashFlows, b.par_kr01 && panel('Risk by quote', note('per bp'), ladderBars(b.par_kr01, fine))),
      h('div.columns', {}, holders(b)),
    ];
  }
  const real = b.measure_basis === 'real' ? 'real, ' : '';
  const inTicks = isIn32nds({ ...b.terms, ...b }) && b.clean_price !== null ? `${thirtySeconds(b.clean_price)}, ` : '';
  return [
    h('div.tiles', {},
      tile('Clean price', price(b.clean_price), inTicks + real + markSource(b.mark_source)),
      tile('Accrued', price(b.accrued), `${real}at settlement`), tile('Dirty price', price(b.dirty_price), `${real}with accrued`),
      b.ytw !== undefined && tile('Yield to worst', rate(b.ytw), `OAS ${spread(b.oas)}`),
      tile('Yield', rate(b.ytm), `${real}to maturity`), tile('DV01', fine(b.dv01), 'per bp'), tile('Duration', fixed(b.duration_modified, 3), 'modified, years')),
    h('div.columns.four', {}, terms(book, b),
      SECTIONS.map(([title, list]) => panel(title, null, facts(list.filter(([name]) => b[name] !== undefined).map(([name, label, format]) => [label, format(b[name])])))),
      carry(b)),
    h('div.columns', {}, holders(b), schedule(b)),
    h('div.columns', {},
      cashFlows,
      panel('Key-rate durations', note('years'), b.krd ? ladderBars(b.krd, (n) => fixed(n, 3)) : blank('These need a price and a curve.'))),
  ];
}

/** @param {Book} book @param {string} id */
export function bond(book, id) {
  /** @type {Answer<Bond>} */
  const answer = ask(book, 'instruments/_', { id });
  const conditions = [...book.standing.values()].filter((d) => d.instrument === id);
  // A misspelt field stands as a flag, with no diagnostic after the first.
  const unexplained = (answer.data?.flags ?? []).filter((code) => !conditions.some((d) => d.code === code));
  return [
    h('div.title', {}, h('h1.id', {}, id), answer.data?.name && h('span.id', {}, answer.data.name), note('per 100 face'), freshness(answer), unexplained.map((code) => h('span.badge.warning', {}, condition(code))),
      !book.at && answer.data && h('span.line.last', {}, action('start-trade', 'Book a trade', () => startTrade({ instrument: id })), action('start-price', 'Correct the price', () => startPrice(id)))),
    h('div.view', { class: isOld(answer) && 'old' },
      conditions.length > 0 && h('ul.messages.panel', {}, conditions.map((d) => h('li', {}, h('span.badge', { class: d.severity }, condition(d.code)), ' ', d.message))),
      answer.data ? measures(book, answer.data) : awaiting(answer)),
  ];
}
