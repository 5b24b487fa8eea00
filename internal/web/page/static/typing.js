// Reads the amounts, flags and tokens that a user types.

/** A fault in what was typed. */
export class Mistake extends Error {}

// A comma is taken only between groups of three, so that 1,5 is never read as 15.
const NUMBER = /^([+-]?(?:(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d*)?|\.\d+))\s*([a-z]*)$/;
const MULTIPLES = new Map([['', 0], ['k', 3], ['mm', 6], ['bn', 9]]);

/** @param {string} text */
const split = (text) => NUMBER.exec(text.trim().toLowerCase().replace('−', '-'))?.slice(1).map((part) => part.replaceAll(',', '')) ?? [];

/** @param {string} name @param {string} text */
export function face(name, text) {
  const [digits, suffix] = split(text);
  // A lone m is a thousand on some desks and a million on others.
  if (!MULTIPLES.has(suffix)) throw new Mistake(`${name}: write an amount such as 5,000,000, 250k, -5mm or 1bn`);
  return Number(`${digits}e${MULTIPLES.get(suffix)}`);
}

/** @param {string} name @param {string} text */
export function plain(name, text, unit = 'bp') {
  if (!text.trim()) return undefined;
  const [digits, suffix] = split(text);
  if (suffix !== '' && suffix !== unit) throw new Mistake(`${name}: write a number, such as 25 or -12.5`);
  return Number(digits);
}

/** Splits text at spaces, but for those within quotes. @param {string} text */
export const wordsOf = (text) => (text.match(/(?:"[^"]*"|'[^']*'(?=\s|$)|\S)+/g) ?? []).map((word) => word.replace(/"([^"]*)"|(?<=^|=)'([^']*)'$/g, '$1$2'));

/** Reads the flags of a command, such as --set 'convention=US corp' --cash, as parameters. @param {string} text */
export function flagsOf(text) {
  /** @type {[string, string][]} */
  const flags = [];
  for (const word of wordsOf(text)) {
    const [, name, value = ''] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    const last = flags.at(-1);
    if (name) flags.push([name, value]);
    else if (last && !last[1]) last[1] = word;
    else throw new Mistake(`options: ${word} belongs to no flag; put quotes round a value with spaces, as in --set 'convention=US corp'`);
  }
  return flags;
}

/** The token in a submitted form, or '' if a header could not carry it. @param {Event} event */
export function submittedToken(event) {
  const token = String(new FormData(/** @type {HTMLFormElement} */ (event.target)).get('token')).trim();
  return /^[ -~]+$/.test(token) ? token : '';
}
