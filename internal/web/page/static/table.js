// A table that sorts, and draws only the rows in sight.

/** @import {Attribute, Child} from './dom.js' */
/** @import {Figure} from './wire.js' */
import { h } from './dom.js';
import { NULL, amount, amountsLike, tone } from './format.js';
import { redraw } from './redraw.js';

/**
 * @template R
 * @typedef {object} Column
 * @property {string} title
 * @property {string} [unit]
 * @property {number} width its least, in pixels, with room to spare so that a tick moves nothing
 * @property {(row: R) => Figure | string} value what it sorts by
 * @property {(n: Figure, row: R) => string} [format] makes it a column of figures
 * @property {(row: R) => Child | Child[]} [cell] for more than plain text
 * @property {boolean} [toned] coloured by sign
 * @property {boolean} [leads] it goes straight after the first column on a narrow screen
 * @property {(row: R) => Record<string, Attribute>} [attributes]
 */

export const ROW_PX = 22; // as in page.css
const HEAD_PX = 34;
const OVERSCAN = 12;
// Room for a bold digit in a wide font, and for a cell's padding and a wider sign.
const [DIGIT_PX, PADDING_PX] = [8.8, 20];

const collator = new Intl.Collator('en', { numeric: true });
const narrow = matchMedia('(max-width: 700px)'); // as in page.css
addEventListener('resize', redraw);

/** @template R @param {Column<R>[]} columns */
function inReadingOrder([first, ...rest]) {
  return narrow.matches ? [{ ...first, width: Math.min(first.width, 140) }, ...rest.filter((c) => c.leads), ...rest.filter((c) => !c.leads)] : [first, ...rest];
}

/** @template R */
export class Table {
  descending = false;
  scroll = 0;
  /** The rows in the order shown. @type {R[]} */
  shown = [];
  /** Figures have moved since the rows were put in order. */
  drifted = false;
  /** Each row's place when the user last sorted. @type {Map<string, number> | undefined} */
  #places = undefined;
  /** @type {R[] | undefined} */
  #given = undefined;
  #subject = '';
  /** A column widens for a figure that would be cut short, and stays wide. @type {Map<string, number>} */
  #widths = new Map();

  /**
   * @param {string} name
   * @param {(row: R) => string} keyOf
   * @param {number} height the most rows in sight
   * @param {string} sortBy a column's title, or '' for the order given
   * @param {(sorted: R[]) => R[]} arrange has the last word on the order
   */
  constructor(name, keyOf, height, sortBy = '', arrange = (rows) => rows) {
    this.arrange = arrange;
    this.name = name;
    this.keyOf = keyOf;
    this.height = height;
    this.sortBy = sortBy;
  }

  /** Says what the rows are of. With another subject they are sorted afresh, and shown from the top. @param {string} subject */
  about(subject) {
    if (subject !== this.#subject) [this.#subject, this.scroll, this.#places, this.#given] = [subject, 0, undefined, undefined];
    return this;
  }

  /** @param {string} column @param {boolean} descending */
  #sort(column, descending) {
    [this.sortBy, this.descending, this.#places, this.#given] = [column, descending, undefined, undefined];
    redraw();
  }

  /** Rows sorted by a figure keep their places as it ticks, so that none moves from under the pointer. @param {R[]} rows @param {Column<R> | undefined} column */
  #order(rows, column) {
    this.drifted = false;
    if (!column) return rows;
    const sign = this.descending ? -1 : 1;
    const sorted = rows.map((row) => ({ row, value: column.value(row) ?? '' })).sort(({ value: x }, { value: y }) => {
      if (x === '' || y === '') return Number(x === '') - Number(y === '');
      return sign * (typeof x === 'string' ? collator.compare(x, String(y)) : x - Number(y));
    }).map(({ row }) => row);
    if (!column.format || !rows.length) return sorted;
    const places = this.#places;
    const held = !places ? sorted : sorted.map((row) => ({ row, place: places.get(this.keyOf(row)) ?? places.size }))
      .sort((x, y) => x.place - y.place).map(({ row }) => row);
    this.#places = new Map(held.map((row, i) => [this.keyOf(row), i]));
    this.drifted = held.some((row, i) => column.value(row) !== column.value(sorted[i]));
    return held;
  }

  /** The button that puts drifted rows in order again. Call it after draw. */
  resort() {
    return this.drifted && h('button.small', { onclick: () => this.#sort(this.sortBy, this.descending), title: 'Rows keep their places while figures tick' }, 'Sort again');
  }

  /** @param {Column<R>[]} given @param {R[]} rows @param {R[]} totals */
  draw(given, rows, totals = []) {
    const columns = inReadingOrder(given).map((c) => (c.format === amount ? { ...c, format: amountsLike(rows.map(c.value)) } : c));
    if (rows !== this.#given) [this.#given, this.shown] = [rows, this.arrange(this.#order(rows, columns.find((c) => c.title === this.sortBy)))];
    const top = Math.min(Math.floor(this.scroll / ROW_PX), Math.max(0, rows.length - this.height));
    const [from, to] = [Math.max(0, top - OVERSCAN), Math.min(rows.length, top + this.height + OVERSCAN)];
    const gap = (/** @type {string} */ key, /** @type {number} */ n) => h('tr.gap', { key, 'aria-hidden': 'true', '--height': `${n * ROW_PX}px` });
    const onscroll = (/** @type {Event} */ event) => {
      this.scroll = /** @type {Element} */ (event.target).scrollTop;
      if (rows.length > this.height + OVERSCAN) redraw();
    };
    const inSight = [...this.shown.slice(from, to), ...totals];
    const widths = columns.map((column) => {
      const needed = column.format ? inSight.map((row) => roomFor(textOf(column, row))) : [];
      return Math.max(column.width, this.#widths.get(column.title) ?? 0, ...needed);
    });
    this.#widths = new Map(columns.map((column, i) => [column.title, widths[i]]));
    const hasUnits = columns.some((column) => column.unit);
    return h('div.scroller', {
      key: `${this.name} ${this.#subject}`, id: this.name, tabindex: 0, role: 'region', 'aria-label': this.name, scroll: this.scroll, onscroll,
      '--height': rows.length > this.height ? `${(hasUnits ? HEAD_PX : ROW_PX) + (this.height + totals.length + 0.5) * ROW_PX}px` : 'none',
    }, h('table', { class: !hasUnits && 'plain', 'aria-rowcount': rows.length + totals.length + 1, '--width': `${widths.reduce((sum, width) => sum + width)}px` },
      h('thead', {}, h('tr', {}, columns.map((column, i) => this.#heading(column, widths[i])))),
      h('tbody', {}, gap('above', from),
        this.shown.slice(from, to).map((row, i) => h('tr', { key: `=${this.keyOf(row)}`, 'data-row': this.keyOf(row), 'aria-rowindex': from + i + 2 }, columns.map((c) => cell(c, row)))),
        gap('below', rows.length - to)),
      h('tfoot', {}, totals.map((row) => h('tr', { key: this.keyOf(row), 'data-row': this.keyOf(row) }, columns.map((c) => cell(c, row)))))));
  }

  /** @param {Column<R>} column @param {number} width */
  #heading(column, width) {
    const sorted = column.title === this.sortBy;
    // This looks again, since a second click may come before the first has been drawn.
    const onclick = () => this.#sort(column.title, column.title === this.sortBy ? !this.descending : Boolean(column.format));
    return h('th', { key: column.title, scope: 'col', class: column.format && 'num', '--width': `${width}px`, 'aria-sort': sorted && (this.descending ? 'descending' : 'ascending') },
      h('button', { 'data-sort': column.title, title: column.title, onclick },
        h('span', {}, column.title), h('small', {}, column.unit ?? ' ')));
  }
}

/** @template R @param {Column<R>} column @param {R} row */
function textOf(column, row) {
  const value = column.value(row);
  return column.format && typeof value !== 'string' ? column.format(value, row) : String(value ?? '');
}

/** A separator is half as wide as a digit. @param {string} text */
const roomFor = (text) => Math.ceil(PADDING_PX + (DIGIT_PX * (text.length + text.replace(/[,.]/g, '').length)) / 2);

/** @template R @param {Column<R>} column @param {R} row */
function cell(column, row) {
  const text = textOf(column, row);
  return h('td', {
    class: [column.format && 'num', column.toned && tone(text), text === NULL && 'muted'].filter(Boolean).join(' '),
    key: column.title, 'data-column': column.title, title: !column.format && text, flash: column.format && text, level: column.format && column.value(row), ...column.attributes?.(row),
  }, column.cell ? column.cell(row) : text);
}
