// What a swap or a future shows in place of yields and durations.

/** @import {Column} from '../table.js' */
/** @import {Basis, Bond} from '../wire.js' */
import { h } from '../dom.js';
import { fixed, percent, signed, withUnit } from '../format.js';
import { blank, link, note, panel, tile } from '../parts.js';
import { Table } from '../table.js';
import { markSource } from '../words.js';

/** @param {Bond} b */
export const isDerivative = (b) => b.type === 'swap' || b.type === 'future';

/** @param {Bond} b */
export function derivativeTiles(b) {
  const dv01 = tile('DV01', fixed(b.dv01, 5), 'per bp');
  if (b.type === 'swap') {
    return h('div.tiles', {},
      tile('Value', signed(fixed(b.value, 4)), 'receiving fixed'), tile('Par rate', withUnit(percent(b.par_rate, 4), '%'), 'where it is worth 0'),
      tile('Accrued', signed(fixed(b.accrued, 4)), b.assumed_fixing ? `the fixing of ${b.assumed_fixing} is assumed` : 'fixed less floating'), dv01);
  }
  const cheapest = b.basket?.[b.cheapest ?? ''];
  return h('div.tiles', {},
    tile('Price', fixed(b.clean_price, 4), markSource(b.mark_source)), dv01,
    tile('Implied repo', withUnit(percent(cheapest?.implied_repo), '%'), 'of the cheapest'), tile('Net basis', fixed(cheapest?.net_basis, 4), 'of the cheapest'));
}

/** @typedef {Basis & {id: string, cheapest: boolean}} Deliverable */
/** @type {Table<Deliverable>} */
const table = new Table('basket', (d) => d.id, 12);
/** @type {Column<Deliverable>[]} */
const columns = [
  { title: 'Deliverable', width: 190, value: (d) => d.id, cell: (d) => h('span', {}, link('bond', d.id), d.cheapest && note(' cheapest')) },
  { title: 'Factor', width: 85, value: (d) => d.conversion_factor, format: (n) => fixed(n, 6) },
  { title: 'Gross basis', width: 90, value: (d) => d.gross_basis, format: (n) => fixed(n, 4) },
  { title: 'Net basis', width: 85, value: (d) => d.net_basis, format: (n) => fixed(n, 4) },
  { title: 'Implied repo', unit: '%', width: 95, value: (d) => d.implied_repo, format: (n) => percent(n) },
];

/** @param {Bond} b */
export function basket(b) {
  const rows = Object.entries(b.basket ?? {}).map(([id, basis]) => ({ ...basis, id, cheapest: id === b.cheapest }));
  rows.sort((x, y) => (y.implied_repo ?? 0) - (x.implied_repo ?? 0));
  return panel('Basket', null, rows.length ? table.about(b.instrument).draw(columns, rows) : blank('This needs a price, a curve and every deliverable.'));
}
