// Risk by the quotes that each curve is built from: how many 10-years a portfolio is long.

/** @import {Book} from '../book.js' */
/** @import {Answer} from '../resource.js' */
/** @import {Curve, Portfolio} from '../wire.js' */
import { ladderBars } from '../charts.js';
import { h } from '../dom.js';
import { amountsLike } from '../format.js';
import { freshness, isOld, note, panel } from '../parts.js';
import { ask } from '../resource.js';

/** @param {Book} book @param {Portfolio} p */
export function quoteRisk(book, p) {
  /** @type {Answer<{curves: Curve[]}>} */
  const curves = ask(book, 'curves', {}, p.seq);
  if (!curves.data?.curves.some((c) => c.type !== 'zero' && p.by_curve?.[c.curve])) return null;
  /** @type {Answer<Portfolio>} */
  const answer = ask(book, 'portfolios/_', { id: p.portfolio, by_quote: 'true' }, p.seq);
  const panels = Object.entries(answer.data?.by_curve ?? {}).flatMap(([curve, { par_kr01: ladder }]) =>
    (ladder ? [panel(`Risk by quote: ${curve}`, [note(`${p.currency} per bp`), freshness(answer)], ladderBars(ladder, amountsLike(Object.values(ladder))))] : []));
  return panels.length > 0 && h('div.columns', { id: 'quote-risk', class: isOld(answer) && 'old' }, panels);
}
