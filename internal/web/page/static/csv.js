// Saves rows as a CSV file.

/** @import {Figure} from './wire.js' */

/** @param {Figure | string} value */
function field(value) {
  if (typeof value !== 'string') return String(value ?? '');
  // A spreadsheet would run text that starts as a formula does.
  const text = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** @param {string} name without its ending @param {(Figure | string)[][]} rows */
export function saveCSV(name, rows) {
  // Without the byte order mark, Excel does not read UTF-8.
  const file = new Blob(['\ufeff', ...rows.map((row) => `${row.map(field).join(',')}\r\n`)], { type: 'text/csv' });
  const anchor = Object.assign(document.createElement('a'), { href: URL.createObjectURL(file), download: `${name.replace(/[^\p{L}\p{N}_-]+/gu, '_')}.csv` });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}
