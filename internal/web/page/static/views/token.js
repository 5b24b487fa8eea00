// Asks for the token that the server wants.

import { access, useToken } from '../api.js';
import { h } from '../dom.js';
import { panel, sentence } from '../parts.js';
import { redraw } from '../redraw.js';
import { submittedToken } from '../typing.js';

/** @param {Event} event */
function onsubmit(event) {
  event.preventDefault();
  const token = submittedToken(event);
  if (token) useToken(token);
  else access.refusal = 'a token is made of printable ASCII characters';
  redraw();
}

export const tokenForm = () => h('div.narrow', {}, panel('Token', null,
  h('form.fields', { onsubmit },
    h('p', {}, 'Enter a token with the scope risk:read. It is kept until this tab is closed.'),
    h('div.line', {}, h('input.wide', { id: 'token', name: 'token', type: 'password', autocomplete: 'off', autofocus: true, 'aria-label': 'Token' }), h('button.primary', {}, 'Open')),
    h('p.problem', { role: 'alert' }, access.refusal && sentence(access.refusal)))));
