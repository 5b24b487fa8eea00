// The title of each view of one portfolio: its place in the tree, and the way to its other views.

/** @import {Book} from '../book.js' */
/** @import {Child} from '../dom.js' */
/** @import {Portfolio} from '../wire.js' */
import { h } from '../dom.js';
import { count } from '../format.js';
import { blank } from '../parts.js';
import { href, route } from '../route.js';

const VIEWS = [['portfolio', 'Risk'], ['pnl', 'P&L'], ['scenarios', 'Scenarios'], ['trades', 'Trades'], ['whatif', 'What-if']];

/** @param {Book} book @param {Portfolio} p @param {...(Child | Child[])} beside */
export function portfolioTitle(book, p, ...beside) {
  const breaches = p.limits?.filter((l) => l.breached).length ?? 0;
  return h('div.title', {},
    h('span.path', {}, book.ancestorsOf(p).map((above) => h('a.id', { key: above.portfolio, href: href(route.view, above.portfolio) }, above.portfolio))),
    h('h1.id', {}, p.portfolio),
    breaches > 0 && h('a.badge.error', { href: href('diagnostics') }, `${count(breaches, 'limit')} breached`),
    Boolean(p.flags?.unknown_parent) && h('a.badge.error', { href: href('diagnostics') }, 'Parent missing'), ...beside,
    h('div.tabs.last', { role: 'navigation', 'aria-label': 'Views of this portfolio' },
      VIEWS.map(([view, name]) => h('a', { href: href(view, p.portfolio), 'aria-current': view === route.view && 'page' }, name))));
}

/** @param {Book} book @param {string} id */
export const noSuchPortfolio = (book, id) =>
  [h('div.title', {}, h('h1.id', {}, id)), blank(book.at ? 'There was no such portfolio at this moment.' : 'No such portfolio has been published.')];
