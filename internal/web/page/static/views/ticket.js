// What has been typed into the what-if and hedge forms, and the requests that it makes.

import { Mistake, face, plain } from '../typing.js';

export const blankTrade = () => ({ instrument: '', face: '', price: '' });

export const blankTicket = () => ({
  trades: [blankTrade()],
  /** The terms of the par swaps that a hedge has proposed. @type {{id: string}[]} */
  swaps: [],
  parallel: '', steepener: '', butterfly: '', spread: '', days: '', keyRates: '', curve: '', moved: '',
  method: 'dv01', hedgedCurve: '', lot: '', candidates: [{ instrument: '' }],
});

/** @typedef {ReturnType<typeof blankTicket>} Ticket */

/** @param {string} text such as "2Y=10 10Y=-5" */
function keyRates(text) {
  const moves = text.replace(/\s*=\s*/g, '=').split(/[\s,;]+/).filter(Boolean).map((move) => move.toUpperCase().split('='));
  if (moves.some((move) => move.length !== 2 || !move[1]) || new Set(moves.map(([key]) => key)).size < moves.length) {
    throw new Mistake('key rates: write each once, as in 2Y=10 10Y=-5');
  }
  return moves.length ? Object.fromEntries(moves.map(([key, bp]) => [key, plain(key, bp)])) : undefined;
}

/** @param {string} portfolio @param {Ticket} t */
export function whatIfRequest(portfolio, t) {
  const trades = t.trades.flatMap((trade, i) => {
    if (!trade.instrument && !trade.face.trim() && !trade.price.trim()) return [];
    if (!trade.instrument) throw new Mistake(`trade ${i + 1}: name a bond`);
    return { instrument: trade.instrument, face: face(`trade ${i + 1}`, trade.face), price: trade.price.trim() || undefined };
  });
  const spread = plain('credit spreads', t.spread);
  const moves = {
    parallel_bp: plain('parallel', t.parallel), steepener_bp: plain('steepener', t.steepener), butterfly_bp: plain('butterfly', t.butterfly),
    key_rates_bp: keyRates(t.keyRates), spreads: spread === undefined ? undefined : [{ bp: spread }], days: plain('days', t.days, 'd'),
  };
  const shocked = Object.values(moves).some((move) => move !== undefined);
  if (!trades.length && !shocked) throw new Mistake('enter a trade, a shock or both');
  const instruments = t.swaps.filter((swap) => trades.some((trade) => trade.instrument === swap.id));
  return { portfolio, trades, instruments: instruments.length ? instruments : undefined, shock: shocked ? { ...moves, curve: t.curve || undefined, quotes: t.moved === 'quotes' || undefined } : undefined };
}

/** @param {string} portfolio @param {Ticket} t */
export function hedgeRequest(portfolio, t) {
  const candidates = t.candidates.map((c) => c.instrument).filter(Boolean);
  if (!candidates.length) throw new Mistake('name a bond to hedge with');
  return { portfolio, method: t.method, curve: t.hedgedCurve || undefined, candidates, lot: t.lot.trim() ? face('lot', t.lot) : undefined };
}
