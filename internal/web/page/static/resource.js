// Answers that the event stream does not carry. They are asked for while a view shows them, and know their age.

/** @import {Parameters} from './api.js' */
/** @import {Book} from './book.js' */
import { PATIENCE_MS, Refusal, explain, request } from './api.js';
import { live, primaries } from './live.js';
import { redraw } from './redraw.js';

const LEAST_PAUSE_MS = 1000;
// The pause after an answer is this many times what it took, so a large book is not kept busy answering.
const PAUSE_FACTOR = 3;
const MOST_PAUSE_MS = 10_000;
const RETRY_MS = 2000;
const LARGE_BYTES = 1 << 20;

/** @param {number} began */
const pauseAfter = (began) => Math.max(LEAST_PAUSE_MS, Math.min(PAUSE_FACTOR * (Date.now() - began), MOST_PAUSE_MS));

/** @template T */
class Resource {
  /** @type {T | undefined} */
  data = undefined;
  error = '';
  /** The server has no such thing, so what it said before is gone. */
  missing = false;
  /** When the data was last known to be current. */
  currentAt = 0;
  /** @type {string | undefined} */
  version = undefined;
  dueAt = 0;
  wanted = true;
  /** @type {AbortController | undefined} */
  flight = undefined;

  /** @param {(signal: AbortSignal) => Promise<T>} load @param {string} version */
  async refresh(load, version) {
    const began = Date.now();
    const flight = (this.flight = new AbortController());
    const timer = setTimeout(() => flight.abort(), PATIENCE_MS);
    try {
      Object.assign(this, { data: await load(flight.signal), error: '', missing: false, version, currentAt: began });
      this.dueAt = Date.now() + pauseAfter(began);
    } catch (error) {
      const status = error instanceof Refusal ? error.status : 0;
      this.missing = [400, 404, 422].includes(status);
      // A rebuild that ran out of time carries on from where it got to.
      this.error = status === 504 && !this.data ? '' : explain(error);
      this.dueAt = Date.now() + Math.max(RETRY_MS, status === 503 ? pauseAfter(began) : 0);
      if (this.missing) Object.assign(this, { data: undefined, version });
    }
    clearTimeout(timer);
    this.flight = undefined;
    redraw();
  }
}

/** @template T @typedef {Pick<Resource<T>, 'data' | 'error' | 'missing' | 'currentAt'>} Answer */

/** @type {Map<string, Resource<unknown>>} */
const resources = new Map();

/**
 * Returns what is known under a name, and loads it again whenever its version has moved on.
 * @template T
 * @param {string} name
 * @param {string | null} version null while nothing could answer
 * @param {(signal: AbortSignal) => Promise<T>} load
 * @returns {Answer<T>}
 */
export function want(name, version, load) {
  const resource = /** @type {Resource<T>} */ (resources.get(name) ?? new Resource());
  resources.set(name, resource);
  resource.wanted = true;
  if (version === null) resource.error = live.broken ? 'the server does not answer' : 'no processor is answering';
  else if (version === resource.version && !resource.flight) {
    resource.currentAt = Date.now();
    if (!resource.missing) resource.error = '';
  } else if (!resource.flight && Date.now() >= resource.dueAt) void resource.refresh(load, version);
  return resource;
}

/** Drops, and cancels, whatever the last drawing did not want. */
export function sweep() {
  for (const [name, resource] of resources) {
    if (!resource.wanted) {
      resource.flight?.abort();
      resources.delete(name);
    }
    resource.wanted = false;
  }
}

let touchedAt = 0;
for (const name of ['scroll', 'keydown']) addEventListener(name, () => (touchedAt = Date.now()), { capture: true, passive: true });

/**
 * A query about a book. A live one is asked again as the log moves.
 * @template T
 * @param {Book} book @param {string} path @param {Parameters} parameters
 * @param {number} [seq] of the last change to what is asked about, where the stream says
 * @returns {Answer<T>}
 */
export function ask(book, path, parameters = {}, seq) {
  const answering = live.broken ? [] : primaries();
  const version = book.at || (answering.length ? `${live.resets} ${seq ?? answering.map((p) => p.seq)}` : null);
  return want(JSON.stringify([path, parameters, book.at, book.epoch]), version, async (signal) => {
    const text = await (await request(path, { signal, at: book.at, ...parameters })).text();
    // Parsing a large answer would make scrolling stutter, so it waits a little for a lull.
    for (let waits = 0; text.length > LARGE_BYTES && Date.now() - touchedAt < 300 && waits < 30; waits++) {
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    return JSON.parse(text);
  });
}

/** Whether an answer about the live book came while that was not live. @param {Book} book @param {Response} response */
export const isLagging = (book, response) => !book.at && response.headers.get('Keyrate-Live') !== 'true';
