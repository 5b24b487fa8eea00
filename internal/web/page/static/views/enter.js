// Where data is taken in: a file, or a form.

/** @import {Book} from '../book.js' */
import { h } from '../dom.js';
import { whyNotWritable } from '../sending.js';
import { entryForms } from './forms.js';
import { uploadPanel } from './upload.js';

/** @param {Book} book */
export function enter(book) {
  const hindrance = whyNotWritable(book);
  return [h('div.title', {}, h('h1', {}, 'Enter'), hindrance), h('fieldset.view', { disabled: Boolean(hindrance) }, uploadPanel(book), entryForms(book))];
}
