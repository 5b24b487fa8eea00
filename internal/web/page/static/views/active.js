// A portfolio's risk less its benchmark's.

/** @import {Active, Attribution, Portfolio} from '../wire.js' */
import { bars, ladderBars } from '../charts.js';
import { h } from '../dom.js';
import { bp, fixed, gain, percent, signed, weighted, withUnit, years } from '../format.js';
import { blank, facts, link, note, panel } from '../parts.js';
import { flagCounts, groupName } from '../words.js';

const MAX_GROUPS = 11;

/** The groups of the first grouping that are furthest from the benchmark. @param {Active} active */
function weights({ groups }) {
  if (!groups.length) return panel('Active weights', null, blank('Group the holdings below by any label to see them.'));
  const grouping = Object.keys(groups[0].key).join(' / ');
  const all = groups.filter((g) => Object.keys(g.key).join(' / ') === grouping);
  const least = all.map((g) => Math.abs(g.weight ?? 0)).sort((x, y) => y - x)[MAX_GROUPS - 1] ?? 0;
  const shown = all.filter((g) => Math.abs(g.weight ?? 0) >= least).slice(0, MAX_GROUPS);
  return panel('Active weights', note(`% of value, by ${grouping}`, shown.length < all.length && `; the largest ${shown.length} of ${all.length}`),
    bars(shown.map((g) => groupName(g.key)), [shown.map((g) => g.weight)], (n) => signed(percent(n, 2))));
}

/** @param {Portfolio} p @param {Attribution | undefined} pnl */
export function activeRisk(p, pnl) {
  const { active } = p;
  if (!active) return null;
  const doubts = p.flags?.unknown_benchmark ? 'It has not come' : active.benchmark_unpriced ? `${fixed(active.benchmark_unpriced, 0)} unpriced, left out` : '';
  const mean = (/** @type {string} */ text, /** @type {string} */ unit) => weighted(p, withUnit(signed(text), unit));
  return h('div.columns', { id: 'active' },
    panel('Against the benchmark', [link('portfolio', active.benchmark), doubts ? h('span.badge.error', {}, doubts) : note(flagCounts(active.benchmark_flags))], facts([
      ['Return today', withUnit(signed(fixed(pnl?.active_bps?.total, 1)), ' bp')], ['DV01', gain(active.dv01)], ['CS01', gain(active.cs01)],
      ['Modified duration', mean(years(active.duration_modified), ' y')], ['Effective duration', mean(years(active.duration_effective), ' y')],
      ['Spread duration', mean(years(active.spread_duration), ' y')], ['Convexity', mean(fixed(active.convexity, 1), '')],
      ['Yield to worst', mean(bp(active.ytw), ' bp')], ['OAS', mean(bp(active.oas), ' bp')], ['DTS', mean(fixed(active.dts, 0), '')],
    ])),
    panel('Active key-rate durations', note('years'), active.krd ? ladderBars(active.krd, (n) => signed(fixed(n, 3))) : blank('These need both sides priced.')),
    weights(active));
}
