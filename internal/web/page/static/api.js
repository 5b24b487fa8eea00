// Requests to the server, and the tokens that they carry.

/** @import {Rejected} from './wire.js' */
import { redraw } from './redraw.js';
import { Mistake } from './typing.js';

/** An answer with an error status, and the server's reason. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message @param {{rejected?: Rejected[], notes?: string[]}} about a file that is refused */
  constructor(status, message, { rejected = [], notes = [] }) {
    super(message);
    this.status = status;
    this.rejected = rejected;
    this.notes = notes;
  }
}

/** Tokens last as long as the tab, and are never part of an address. A token for writing is needed only if the first may not write. */
export const access = {
  token: sessionStorage.getItem('keyrate-token') ?? '', writeToken: sessionStorage.getItem('keyrate-write-token') ?? '', wanted: false, refusal: '',
};

/** @param {string} token */
export function useToken(token) {
  sessionStorage.setItem('keyrate-token', token);
  Object.assign(access, { token, wanted: false, refusal: '' });
}

/** @param {string} token */
export function useWriteToken(token) {
  sessionStorage.setItem('keyrate-write-token', token);
  access.writeToken = token;
}

/** @typedef {Partial<Record<'at' | 'id' | 'brief' | 'by_quote' | 'group_by' | 'portfolio' | 'text' | 'from' | 'until', string>>} Parameters */

/** @param {string} path under /api/v1/ @param {URLSearchParams} parameters @param {string} token @param {RequestInit} init */
async function exchange(path, parameters, token, init) {
  const query = parameters.toString();
  const response = await fetch(`api/v1/${path}${query && `?${query}`}`, { ...init, headers: token ? { Authorization: `Bearer ${token}` } : {} });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, String(problem.error ?? `the server answered ${response.status}`), problem);
}

/** @param {unknown} error @returns {error is Refusal} */
const isDenial = (error) => error instanceof Refusal && [401, 403].includes(error.status);

/**
 * Reads, with the page's token.
 * @param {string} path
 * @param {{signal: AbortSignal, body?: object, file?: ArrayBuffer, options?: [string, string][]} & Parameters} parameters
 */
export async function request(path, { signal, body, file, options = [], ...parameters }) {
  const { token } = access;
  const query = new URLSearchParams([...Object.entries(parameters).filter(([, value]) => value), ...options]);
  try {
    return await exchange(path, query, token, { signal, method: body || file ? 'POST' : 'GET', body: file ?? (body && JSON.stringify(body)) });
  } catch (error) {
    if (isDenial(error) && token === access.token) {
      access.wanted = true;
      access.refusal = error.status !== 401 ? error.message : token && 'the server does not know that token';
      redraw();
    }
    throw error;
  }
}

// This is longer than the server's usual timeout, so that the server's own reason is the one shown.
export const PATIENCE_MS = 60_000;

/** Adds to the log. A refusal leaves the page open for reading. @param {'events' | 'files'} path @param {BodyInit} body @param {[string, string][]} options */
export async function write(path, body, options = []) {
  try {
    const response = await exchange(path, new URLSearchParams(options), access.writeToken || access.token, { method: 'POST', body, signal: AbortSignal.timeout(PATIENCE_MS) });
    return await response.json();
  } catch (error) {
    if (isDenial(error)) useWriteToken('');
    throw error;
  }
}

/** Why a request failed or could not be made, in plain words. @param {unknown} error */
export const explain = (error) => (error instanceof Refusal || error instanceof Mistake ? error.message : 'the server does not answer');
