// The way from a form to the log: who may write, a last look, and what became of what was sent.

/** @import {Book} from './book.js' */
/** @import {Child} from './dom.js' */
/** @import {Answer} from './resource.js' */
/** @import {Receipt} from './wire.js' */
import { Refusal, access, explain, request, useWriteToken, write } from './api.js';
import { h } from './dom.js';
import { fixed } from './format.js';
import { live, primaries } from './live.js';
import { action, note, sentence } from './parts.js';
import { redraw } from './redraw.js';
import { want } from './resource.js';
import { Mistake, submittedToken } from './typing.js';
import { condition } from './words.js';

const MAX_DIAGNOSTICS = 8;

/** @param {Event} event */
function takeToken(event) {
  event.preventDefault();
  const token = submittedToken(event);
  if (token) useWriteToken(token);
  redraw();
}

/** Why nothing can be sent, or null if it can. @param {Book} book @returns {Child} */
export function whyNotWritable(book) {
  if (book.at) return note('This is the past. Go back to live to enter anything.');
  /** @type {Answer<{write: boolean, read_only: boolean}>} */
  const { data } = want(`rights of ${access.token}`, live.broken ? null : String(live.resets), async (signal) => (await request('rights', { signal })).json());
  if (data?.read_only) return h('span.note', { id: 'read-only' }, 'This server was started with --read-only, and takes no events.');
  if (!data || data.write || access.writeToken) return null;
  return h('form.line', { id: 'write-token', onsubmit: takeToken }, note('Entering needs a token with the scope events:write.'),
    h('input', { name: 'token', type: 'password', autocomplete: 'off', 'aria-label': 'Token for writing' }), h('button', {}, 'Use it'));
}

/** A request that had no answer may still have been stored. @param {unknown} error */
export function whyNotSent(error) {
  if (error instanceof Mistake) return error.message;
  return error instanceof Refusal ? error.message : `${explain(error)}, so it may or may not have been stored; sending it again does no harm`;
}

/** What the processor has made of some stored events, as far as the stream has said. @param {Receipt} receipt @param {...(Child | Child[])} more */
export function fate({ first_seq: first, seq }, ...more) {
  const said = [...live.book.recent, ...live.book.standing.values()].filter((d) => d.seq >= first && d.seq <= seq && d.status === 'raised');
  const read = primaries().length > 0 && primaries().every((p) => p.seq >= seq);
  const rejected = said.some((d) => d.code === 'invalid_event');
  const events = first === seq ? `event ${fixed(seq, 0)}` : `events ${fixed(first, 0)} to ${fixed(seq, 0)}`;
  return h('div.fate', { role: 'status' },
    h('p', {}, h('span.badge', { class: rejected ? 'error' : read ? 'cleared' : 'warning' }, rejected ? 'Rejected' : read ? 'Done' : 'Stored'),
      ` As ${events}.`, !read && !rejected && ' The processor has yet to read it.', ' ', ...more),
    said.slice(0, MAX_DIAGNOSTICS).map((d) => h('p.message', {}, h('span.badge', { class: d.severity }, condition(d.code)), ' ', d.message)),
    said.length > MAX_DIAGNOSTICS && note(`and ${fixed(said.length - MAX_DIAGNOSTICS, 0)} more under Diagnostics`));
}

/** @typedef {{event: Record<string, unknown>, says: string, warning?: string}} Proposal an event, and the same in words */

/** One form's event, from its last look to its receipt. */
export class Sender {
  /** @type {Proposal | undefined} */
  #proposal = undefined;
  /** @type {Receipt | undefined} */
  #receipt = undefined;
  #error = '';
  #busy = false;
  /** What the form held when the proposal was made. */
  #from = '';

  /** @param {string} name */
  constructor(name) {
    this.name = name;
  }

  /** @param {object} fields @param {() => Proposal | Promise<Proposal>} make */
  async propose(fields, make) {
    if (this.#busy) return;
    [this.#proposal, this.#receipt, this.#error, this.#from] = [undefined, undefined, '', JSON.stringify(fields)];
    const from = this.#from;
    try {
      const proposal = await make();
      if (from === this.#from) this.#proposal = proposal;
    } catch (error) {
      this.#error = explain(error);
    }
    redraw();
  }

  /** @param {() => void} sent */
  async #send(sent) {
    if (this.#busy || !this.#proposal) return;
    [this.#busy, this.#error] = [true, ''];
    try {
      this.#receipt = await write('events', JSON.stringify(this.#proposal.event));
      this.#proposal = undefined;
      sent();
    } catch (error) {
      this.#error = whyNotSent(error);
    }
    this.#busy = false;
    redraw();
  }

  /** A proposal is dropped once the form has changed. @param {object} fields @param {() => void} sent clears the form */
  draw(fields, sent = () => {}) {
    if (JSON.stringify(fields) !== this.#from && !this.#busy) this.#proposal = undefined;
    const proposal = this.#proposal;
    return h('div.sending', { id: `${this.name}-outcome` },
      proposal && h('div.review', {}, h('p.message', {}, proposal.says), proposal.warning && h('p.message.caution', {}, proposal.warning),
        h('div.line', {}, h('button.primary', { type: 'button', id: `${this.name}-confirm`, disabled: this.#busy, onclick: () => { void this.#send(sent); redraw(); } }, 'Confirm'),
          action(`${this.name}-back`, 'Back', () => (this.#proposal = undefined)))),
      this.#error && h('p.problem.message', { role: 'alert' }, sentence(this.#error)),
      this.#receipt && fate(this.#receipt));
  }
}
