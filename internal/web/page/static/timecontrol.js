// Chooses the moment that the page shows.

/** @import {Header} from './wire.js' */
import { h, typed } from './dom.js';
import { clock, local } from './format.js';
import { serverNow } from './live.js';
import { logSpan } from './past.js';
import { redraw } from './redraw.js';
import { href, isUntimed, route } from './route.js';

const NOTCHES = 500;
// The slider covers no more than this, so that a notch stays short. The field reaches further.
const REACH_MS = 24 * 3600_000;
const STEP_MS = 60_000;

/** The time under the slider while it is being dragged. */
let dragged = 0;
/** In the past the slider's end stands still, so that its thumb does too. */
let end = { at: '', time: 0 };

/** @param {number} time shown live if it has not yet come */
function show(time) {
  const at = time >= serverNow() ? '' : new Date(time).toISOString().replace('.000', '');
  location.hash = href(route.view, route.id, at);
}

/** Reads 14:30, 14:30:15 or 2026-03-24 14:30; NaN for anything else. @param {string} text */
function parseTime(text) {
  const match = /^(\d{4}-\d\d-\d\d)?[ T]*(\d\d?):(\d\d)(?::(\d\d))?$/.exec(text);
  if (!match) return NaN;
  const [, date = local(serverNow()).slice(0, 10), hour, minute, second = '00'] = match;
  const full = `${date}T${hour.padStart(2, '0')}:${minute}:${second}`;
  const time = Date.parse(full);
  // A browser would roll 30 February, or an hour that the clocks skip, forward.
  return !Number.isNaN(time) && local(time) === full ? time : NaN;
}

/** @param {string} text */
const isDate = (text) => /^\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text);

/** @param {Event} event */
function onsubmit(event) {
  event.preventDefault();
  const field = /** @type {HTMLInputElement} */ (document.getElementById('moment'));
  const text = field.value.trim();
  if (isDate(text)) return void (location.hash = href(route.view, route.id, text));
  const time = text ? parseTime(text) : Infinity;
  if (!text || time < serverNow()) return show(time);
  field.setCustomValidity(Number.isNaN(time) ? 'Write a local time such as 14:30, 14:30:15 or 2026-03-24 14:30, or a valuation date alone.' : 'That time has not come yet. For an earlier day, put its date first.');
  field.reportValidity();
}

/** @param {Header | undefined} moment that is shown */
export function timeControl(moment) {
  const span = logSpan();
  // Rounding up keeps the earliest choice inside the log.
  const first = span.data?.first_time ? Math.floor(Date.parse(span.data.first_time) / 1000) * 1000 + 1000 : 0;
  if (!route.at || route.at !== end.at || !end.time) end = { at: route.at, time: serverNow() };
  const chosen = Date.parse(isUntimed(route.at) ? (moment?.time ?? '') : route.at);
  const start = Math.max(first, end.time - REACH_MS);
  const length = Math.max(1, end.time - start);
  const within = (/** @type {number} */ time) => Math.max(first, Math.round(time / 1000) * 1000);
  const notch = Number.isNaN(chosen) ? NOTCHES : Math.min(NOTCHES - 1, Math.max(0, Math.round(((chosen - start) / length) * NOTCHES)));
  const timeAt = (/** @type {Event} */ event) => (Number(typed(event)) === NOTCHES ? Infinity : within(start + (length * Number(typed(event))) / NOTCHES));
  const step = (/** @type {number} */ by) => show(within((chosen || serverNow()) + by));
  const reach = !first ? span.error || 'The log is empty' : `${span.data?.trimmed ? 'The log has been trimmed, and starts' : 'The log starts'} at ${clock(first)}`;
  const shown = dragged || chosen;

  /** In a short log a notch is less than the second that times are rounded to, so an arrow key moves by time. @param {Event} event */
  function onkeydown(event) {
    const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[/** @type {KeyboardEvent} */ (event).key];
    if (!direction) return;
    event.preventDefault();
    step(direction * Math.max(1000, length / NOTCHES));
  }

  return h('form.time', { 'aria-label': 'Time', title: reach, onsubmit },
    h('button', { type: 'button', id: 'earlier', disabled: !first, onclick: () => step(-STEP_MS) }, '−1 min'),
    h('input', {
      type: 'range', id: 'slider', min: 0, max: NOTCHES, value: String(notch), disabled: !first, 'aria-label': `Moment. ${reach}`,
      'aria-valuetext': Number.isFinite(shown) ? clock(shown) : 'live', onkeydown,
      oninput: (event) => { dragged = timeAt(event); redraw(); },
      onchange: (event) => { dragged = 0; show(timeAt(event)); },
    }),
    h('button', { type: 'button', id: 'later', disabled: !route.at, onclick: () => step(STEP_MS) }, '+1 min'),
    h('input', {
      id: 'moment', value: !dragged && isDate(route.at) ? route.at : Number.isFinite(shown) ? clock(shown) : '', placeholder: '14:30, or a date', autocomplete: 'off',
      'aria-label': 'Moment: a local time, or a valuation date',
      oninput: (event) => /** @type {HTMLInputElement} */ (event.target).setCustomValidity(''),
    }),
    h('button', { id: 'go' }, 'Go'));
}
