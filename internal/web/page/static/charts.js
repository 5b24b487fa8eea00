// Bars, lines and the waterfall. Each also gives its figures as text.

/** @import {Figure, Ladder} from './wire.js' */
import { h } from './dom.js';
import { fixed, gain, signed, tone, withUnit } from './format.js';

const WIDTH = 420;
const HEIGHT = 216;

/** Maps a range of values onto one of positions. @param {number} low @param {number} high @param {number} from @param {number} to */
const scale = (low, high, from, to) => (/** @type {number} */ value) => Math.round(10 * (from + ((value - low) / (high - low || 1)) * (to - from))) / 10;

/**
 * A bar from zero for each label and series. With two series, the first is drawn as the fainter "before".
 * @param {string[]} labels @param {Figure[][]} series @param {(n: Figure) => string} format @param {string[]} names of the series
 */
export function bars(labels, series, format, names = []) {
  const all = series.flat().map((n) => n ?? 0);
  const x = scale(Math.min(0, ...all), Math.max(0, ...all), 0, 100);
  return h('div.bars', { role: 'table', '--series': series.length, '--label': `${Math.min(Math.max(38, ...labels.map((label) => 8 * label.length)), 150)}px`, '--length': Math.max(9, ...all.map((n) => format(n).length)) },
    names.length > 0 && h('div', { role: 'row' }, h('span'), h('span'), names.map((name, s) => h('span.num.key', { role: 'columnheader', class: s < names.length - 1 && 'before' }, name))),
    labels.map((label, i) => h('div', { role: 'row', key: label, 'data-row': label },
      h('span', { role: 'rowheader', title: label }, label),
      h('span.track', { '--zero': `${x(0)}%` }, series.map((values, s) => {
        const n = values[i] ?? 0;
        return h('i', { class: s < series.length - 1 ? 'before' : n < 0 && series.length === 1 && 'short', '--from': `${x(Math.min(n, 0))}%`, '--size': `${Math.abs(x(n) - x(0))}%` });
      })),
      series.map((values) => h('span.num', { role: 'cell', flash: format(values[i]) }, format(values[i]))))));
}

/** A bar for each rung of a ladder. @param {NonNullable<Ladder>} ladder @param {(n: Figure) => string} format */
export const ladderBars = (ladder, format) => bars(Object.keys(ladder), [Object.values(ladder)], format);

/** Round values that enclose a range, and the decimals that tell them apart. @param {number} low @param {number} high */
function axis(low, high) {
  const rough = Math.max(high - low, Math.abs(high) * 1e-4, 1e-3) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((m) => m * power >= rough) ?? 10);
  const [first, last] = low === high ? [Math.round(low / step) - 2, Math.round(low / step) + 2] : [Math.floor(low / step), Math.ceil(high / step)];
  return { ticks: Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step), places: Math.max(0, -Math.floor(Math.log10(step))) };
}

/**
 * Lines that break where a figure is null. A stepped one holds each value until the next.
 * @param {string} label
 * @param {{points: [number, Figure][], before?: boolean, stepped?: boolean}[]} series
 * @param {[number, string][]} marks along the bottom
 */
export function lines(label, series, marks) {
  const points = series.flatMap((s) => s.points);
  const [xs, ys] = [points.map(([at]) => at), points.flatMap(([, n]) => n ?? [])];
  const { ticks, places } = ys.length ? axis(Math.min(...ys), Math.max(...ys)) : axis(0, 0);
  const left = 14 + 6.4 * Math.max(...ticks.map((tick) => fixed(tick, places).length));
  const x = scale(Math.min(...xs), Math.max(...xs), left, WIDTH - 26);
  const y = scale(ticks[0], ticks[ticks.length - 1], HEIGHT - 24, 10);
  return h('svg.chart', { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': label },
    ticks.map((tick) => h('g', {}, h('line.grid', { x1: left, x2: WIDTH - 26, y1: y(tick), y2: y(tick) }), h('text.end', { x: left - 8, y: y(tick) + 4 }, fixed(tick, places)))),
    marks.map(([at, text]) => h('text', { x: x(at), y: HEIGHT - 6 }, text)),
    series.map((s) => {
      const d = s.points.map(([at, n], i) => {
        const joined = typeof s.points[i - 1]?.[1] === 'number';
        const across = joined && s.stepped ? `H${x(at)}` : '';
        return typeof n !== 'number' ? across : across ? `${across}V${y(n)}` : `${joined ? 'L' : 'M'}${x(at)} ${y(n)}`;
      }).join('');
      const [at, n] = s.points.at(-1) ?? [0, null];
      return h('g', { class: s.before && 'before' }, h('path.line', { d }), s.stepped && typeof n === 'number' && h('circle', { cx: x(at), cy: y(n), r: 3 }));
    }));
}

/** Steps that each start where the last ended, and then their total. @param {{label: string, value: Figure, bps: Figure}[]} steps the total last */
export function waterfall(steps) {
  let level = 0;
  const spans = steps.map(({ value }, i) => (i === steps.length - 1 ? [0, value ?? 0] : [level, (level += value ?? 0)]));
  const y = scale(Math.min(0, ...spans.flat()), Math.max(0, ...spans.flat()), HEIGHT - 38, 20);
  const slot = WIDTH / steps.length;
  const texts = steps.map(({ value }) => gain(value));
  // From a million on, neighbours would overlap.
  const brief = steps.map(({ value }, i) => {
    const size = Math.abs(value ?? 0);
    const [unit, suffix] = size < 1e9 ? [1e6, 'mm'] : [1e9, 'bn'];
    return size < 1e6 ? texts[i] : signed(fixed((value ?? 0) / unit, size < 10 * unit ? 2 : size < 100 * unit ? 1 : 0)) + suffix;
  });
  return h('svg.chart', { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': steps.map((s, i) => `${s.label} ${texts[i]}`).join(', ') },
    h('line.zero', { x1: 0, x2: WIDTH, y1: y(0), y2: y(0) }),
    steps.map((step, i) => {
      const [from, to] = spans[i].map(y);
      const [middle, isTotal] = [slot * (i + 0.5), i === steps.length - 1];
      return h('g', { 'data-row': step.label },
        h('title', {}, `${step.label} ${texts[i]}`),
        !isTotal && h('line.zero', { x1: middle + 19, x2: middle + slot - 19, y1: to, y2: to }),
        h('rect', { class: isTotal ? 'total' : tone(texts[i]), x: middle - 19, width: 38, y: Math.min(from, to), height: Math.max(1, Math.abs(to - from)) }),
        h('text.figure', { x: middle, y: Math.min(from, to) - 5 }, brief[i]),
        h('text.figure', { x: middle, y: HEIGHT - 19 }, step.label),
        h('text', { x: middle, y: HEIGHT - 5 }, withUnit(signed(fixed(step.bps, 1)), ' bp')));
    }));
}
