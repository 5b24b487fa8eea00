// Draws the view that the address names, from the live book or a past one.

/** @import {Book} from './book.js' */
/** @import {Child} from './dom.js' */
import { access } from './api.js';
import { h, patch } from './dom.js';
import { header, standing } from './header.js';
import { follow, live } from './live.js';
import { awaiting, blank } from './parts.js';
import { pastBook } from './past.js';
import { drawWith, redraw, redrawSoon } from './redraw.js';
import { sweep } from './resource.js';
import { route } from './route.js';
import { bond } from './views/bond.js';
import { curves } from './views/curves.js';
import { diagnostics } from './views/diagnostics.js';
import { enter } from './views/enter.js';
import { overview } from './views/overview.js';
import { pnl } from './views/pnl.js';
import { portfolio } from './views/portfolio.js';
import { scenarios, useHistory } from './views/scenarios.js';
import { tokenForm } from './views/token.js';
import { trades } from './views/trades.js';
import { upload } from './views/upload.js';
import { whatif } from './views/whatif.js';

/** @type {Map<string, [string, (book: Book, id: string) => Child[]]>} */
const VIEWS = new Map([
  ['', ['Portfolios', overview]],
  ['portfolio', ['Portfolio', portfolio]],
  ['pnl', ['P&L', pnl]],
  ['scenarios', ['Scenarios', scenarios]],
  ['trades', ['Trades', trades]],
  ['enter', ['Enter', enter]],
  ['bond', ['Bond', bond]],
  ['curves', ['Curves', curves]],
  ['whatif', ['What-if', whatif]],
  ['diagnostics', ['Diagnostics', diagnostics]],
]);

const [top, main] = ['header', 'main'].map((tag) => /** @type {HTMLElement} */ (document.querySelector(tag)));

/** The view that main holds, and how far down each of the latest was scrolled. */
let shown = '';
/** @type {Map<string, number>} */
const scrolls = new Map();
const MAX_SCROLLS = 50;
history.scrollRestoration = 'manual';

function draw() {
  const past = route.at && !access.wanted ? pastBook(route.at) : undefined;
  const book = access.wanted ? undefined : past ? past.data?.book : live.book;
  const now = standing(past);
  const [name, view] = VIEWS.get(route.view) ?? ['Not found', () => [blank('There is no such view.')]];
  document.body.dataset.state = now.state;
  document.title = [now.state !== 'live' && now.label, route.id || name, 'keyrate'].filter(Boolean).join(' · ');
  patch(top, header(now, book, past?.data?.moment));

  // While another moment is rebuilt the view is hidden, not removed, so that it keeps its scroll.
  const rebuilding = Boolean(past && !book && !past.error);
  main.ariaBusy = String(rebuilding);
  if (!rebuilding) {
    const [key, left] = [`${route.view}/${route.id}`, scrollY];
    patch(main, [h('div.view', { key }, access.wanted ? tokenForm() : book ? view(book, route.id) : past && awaiting(past))]);
    if (key !== shown) {
      scrolls.delete(shown);
      scrolls.set(shown, left);
      if (scrolls.size > MAX_SCROLLS) scrolls.delete([...scrolls.keys()][0]);
      shown = key;
      scrollTo(0, scrolls.get(key) ?? 0);
    }
  }
  sweep();
}

// Figures that could not be drawn must not stay on screen as if they were current.
drawWith(() => {
  try {
    draw();
  } catch (error) {
    patch(main, [blank(`This view could not be drawn: ${error}`)]);
    throw error;
  }
});
addEventListener('hashchange', redraw);
// Left alone, the browser would open a dropped file in place of the page.
addEventListener('dragover', (event) => event.dataTransfer?.types.includes('Files') && event.preventDefault());
addEventListener('drop', (event) => {
  const files = [...(event.dataTransfer?.files ?? [])];
  if (!files.length) return;
  event.preventDefault();
  if (route.view === 'scenarios') void useHistory(files[0]);
  else void upload(files);
});
document.addEventListener('visibilitychange', redraw);
// Ages go up, and silence is noticed, with no message to prompt it.
setInterval(redrawSoon, 500);
void follow();
