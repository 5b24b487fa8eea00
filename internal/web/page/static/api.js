// Requests to the server, and the token that they carry.

import { redraw } from './redraw.js';

/** The server's reason for not answering. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** The token lasts as long as the tab, and is never part of an address. */
export const access = { token: sessionStorage.getItem('keyrate-token') ?? '', wanted: false, refusal: '' };

/** @param {string} token */
export function useToken(token) {
  sessionStorage.setItem('keyrate-token', token);
  Object.assign(access, { token, wanted: false, refusal: '' });
}

/**
 * @param {string} path under /api/v1/
 * @param {{signal: AbortSignal, at?: string, id?: string, brief?: string, body?: object}} options
 */
export async function request(path, { signal, body, ...parameters }) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)).toString();
  const { token } = access;
  const response = await fetch(`api/v1/${path}${query && `?${query}`}`, {
    signal,
    method: body ? 'POST' : 'GET',
    body: body && JSON.stringify(body),
    headers: token ? { Authorization: `Bearer ${token}` } : {},
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const message = String(problem.error ?? `the server answered ${response.status}`);
  if ((response.status === 401 || problem.code === 'forbidden') && token === access.token) {
    access.wanted = true;
    access.refusal = response.status !== 401 ? message : token && 'the server does not know that token';
    redraw();
  }
  throw new Refusal(response.status, message);
}

/** Why a request failed, in plain words. @param {unknown} error */
export const explain = (error) => (error instanceof Refusal ? error.message : 'the server does not answer');
