// Follows the event stream, reconnects by itself, and judges whether its figures are live.

/** @import {Status} from './wire.js' */
import { Refusal, access, request } from './api.js';
import { Book } from './book.js';
import { redraw, redrawSoon } from './redraw.js';

// The server sends a status each second.
const SILENCE_MS = 3000;
const FIRST_ANSWER_MS = 10_000;
const RETRY_MS = 1000;
// A browser opens only six connections to a server, so a tab that is out of sight gives its own up.
const HIDDEN_MS = 5000;

export const live = {
  book: new Book(),
  /** @type {Status | undefined} */
  status: undefined,
  /** When the last status came and when the figures were last current, on this machine's clock. */
  heardAt: 0,
  currentAt: 0,
  /** How far the server's clock is ahead of this machine's. */
  skewMS: 0,
  /** Why there is no stream, if there is none. */
  broken: 'connecting to the server',
  /** Counts the times that the state was sent afresh. */
  resets: 0,
};

/** Why the figures are not live, or '' if they are. */
export function trouble() {
  if (live.broken) return live.broken;
  if (Math.abs(Date.now() - live.heardAt) > SILENCE_MS) return 'the server has gone silent; reconnecting';
  return live.status?.reason ?? '';
}

export const serverNow = () => Date.now() + live.skewMS;

export const primaries = () => live.status?.processors.filter((p) => p.role === 'primary') ?? [];

/** @param {ReadableStream<Uint8Array>} body @returns {AsyncGenerator<[string, string][]>} each event's name and data */
async function* events(body) {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  for (let rest = ''; ; ) {
    const { done, value } = await reader.read();
    if (done) return;
    const blocks = (rest + decoder.decode(value, { stream: true })).split('\n\n');
    rest = blocks.pop() ?? '';
    yield blocks.map((block) => [block.slice('event: '.length, block.indexOf('\n')), block.slice(block.indexOf('\n') + '\ndata: '.length)]);
  }
}

/** @param {Status} status @param {Book} book as the stream has it */
function accept(status, book) {
  // A server that has just started knows nothing yet, and old figures with their age are more use than none.
  if (book !== live.book && (status.live || book.portfolios.size > 0 || live.book.portfolios.size === 0)) {
    live.book = book;
    live.resets++;
  }
  const was = trouble();
  Object.assign(live, { status, heardAt: Date.now(), broken: '', skewMS: Date.parse(status.time) - Date.now() });
  if (book === live.book) live.currentAt = status.age_seconds === null ? 0 : Date.now() - status.age_seconds * 1000;
  if (trouble() !== was) redraw();
}

/** Reads one connection to its end. */
async function listen() {
  const connection = new AbortController();
  let deadline = Date.now() + FIRST_ANSWER_MS;
  let seenAt = Date.now();
  const watchdog = setInterval(() => {
    if (!document.hidden) seenAt = Date.now();
    if (Date.now() > deadline || Date.now() - seenAt > HIDDEN_MS) connection.abort();
  }, 500);
  try {
    const { body } = await request('stream', { signal: connection.signal });
    let book = new Book();
    let quickest = Infinity;
    for await (const batch of events(/** @type {ReadableStream<Uint8Array>} */ (body))) {
      for (const [name, data] of batch) {
        const message = JSON.parse(data);
        if (name === 'reset') book = new Book();
        else if (name === 'portfolio') book.portfolios.set(message.portfolio, message);
        else if (name === 'attribution') book.attributions.set(message.portfolio, message);
        else if (name === 'diagnostic') book.hear(message);
        else if (name === 'status') {
          // After a sleep or on a choked line, statuses that say "live" come late.
          const transit = Date.now() - Date.parse(message.time);
          quickest = Math.min(quickest, transit);
          if (transit - quickest > SILENCE_MS) return;
          accept(message, book);
          deadline = Date.now() + 2 * SILENCE_MS;
        }
      }
      // A large state takes a while to come, and its status follows it.
      if (book !== live.book) deadline = Date.now() + FIRST_ANSWER_MS;
      redrawSoon();
    }
  } finally {
    clearInterval(watchdog);
    connection.abort();
  }
}

export async function follow() {
  for (;;) {
    while (access.wanted || document.hidden) await new Promise((resolve) => setTimeout(resolve, 100));
    const error = await listen().catch((/** @type {unknown} */ cause) => cause);
    live.broken = error instanceof Refusal ? error.message : 'the connection to the server is lost; reconnecting';
    if (document.hidden) {
      live.broken = 'this tab was out of sight; reconnecting';
      document.title = 'Paused · keyrate';
    }
    redraw();
    if (!access.wanted) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
