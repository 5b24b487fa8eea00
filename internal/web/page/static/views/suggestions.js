// The bonds that are offered as an id is typed. Any other bond of the book can be typed in full.

/** @import {Book} from '../book.js' */
/** @import {Holdings} from '../wire.js' */
import { request } from '../api.js';
import { h } from '../dom.js';
import { live } from '../live.js';
import { want } from '../resource.js';

const MAX_OFFERED = 50;
// A hedge is often a bond that another portfolio holds, so others are read too, within these bounds.
const MAX_PORTFOLIOS = 20;
const MAX_OTHER_POSITIONS = 5000;

/** @param {Book} book @param {string} portfolio @param {string} text */
export function suggestions(book, portfolio, text) {
  const { data = [] } = want(JSON.stringify(['bonds', portfolio, book.at]), live.broken && !book.at ? null : String(live.resets), async (signal) => {
    let room = MAX_OTHER_POSITIONS;
    const others = [...book.portfolios.values()].filter((p) => p.portfolio !== portfolio)
      .sort((x, y) => x.positions - y.positions).filter((p) => (room -= p.positions) >= 0);
    /** @type {Set<string>} */
    const ids = new Set();
    for (const id of [portfolio, ...others.map((p) => p.portfolio)].slice(0, MAX_PORTFOLIOS)) {
      /** @type {Holdings} */
      const { holdings } = await (await request('portfolios/_', { signal, id, brief: 'true', at: book.at })).json();
      for (const row of holdings ?? []) ids.add(row.instrument);
    }
    return [...ids];
  });
  const sought = text.toLowerCase();
  return h('datalist', { id: 'bonds' }, data.filter((id) => id.toLowerCase().includes(sought)).slice(0, MAX_OFFERED).map((id) => h('option', { key: id, value: id })));
}
