// Takes a sheet in: how it was read and what it would do, and then, once confirmed, into the log.

/** @import {Book} from '../book.js' */
/** @import {Column} from '../table.js' */
/** @import {Change, Figure, FileReceipt, Rejected, Totals} from '../wire.js' */
import { Refusal, explain, write } from '../api.js';
import { h } from '../dom.js';
import { NULL, amount, count, fixed, years } from '../format.js';
import { action, blank, bound, labelled, link, note, panel, sentence, tick } from '../parts.js';
import { redraw } from '../redraw.js';
import { href } from '../route.js';
import { fate, whyNotSent, whyNotWritable } from '../sending.js';
import { Table } from '../table.js';
import { flagsOf } from '../typing.js';
import { condition } from '../words.js';

const MAX_BYTES = 25 << 20; // as on the server
const CONVENTIONS = ['UST', 'US corp', 'gilt', 'Bund', 'OAT', 'BTP', 'JGB', 'Canada'];

const blankOptions = () => ({ portfolio: '', date: '', convention: '', more: '', partial: false, cash: false, skip: false });
let options = blankOptions();

/**
 * The file in hand. Its bytes are kept, so that what is sent is what was shown.
 * @type {{name: string, bytes?: ArrayBuffer, readWith?: string, busy?: boolean, preview?: FileReceipt, sent?: FileReceipt,
 *   error?: string, rejected?: Rejected[], notes?: string[]} | undefined}
 */
let file;

/** @param {string} name @returns {[string, string][]} */
function parameters(name) {
  /** @type {[string, string | boolean][]} */
  const given = [
    ['name', name], ['portfolio', options.portfolio], ['date', options.date.trim()], ['set', options.convention && `convention=${options.convention}`],
    ['partial', options.partial], ['cash', options.cash], ['skip-bad-rows', options.skip],
  ];
  return [...given.filter(([, value]) => value).map(([flag, value]) => /** @type {[string, string]} */ ([flag, String(value)])), ...flagsOf(options.more)];
}

/** @param {boolean} confirmed */
async function submit(confirmed) {
  if (!file?.bytes || file.busy) return;
  const { name, bytes } = file;
  /** @type {NonNullable<typeof file>} */
  const mine = (file = { name, bytes, readWith: JSON.stringify(options), busy: true, preview: confirmed ? file.preview : undefined });
  redraw();
  try {
    const given = parameters(name).filter(([flag]) => !/^dry.run$/.test(flag));
    mine[confirmed ? 'sent' : 'preview'] = await write('files', bytes, confirmed ? given : [...given, ['dry-run', 'true']]);
  } catch (error) {
    mine.error = confirmed ? whyNotSent(error) : explain(error);
    if (error instanceof Refusal) Object.assign(mine, { rejected: error.rejected, notes: error.notes, preview: undefined });
  }
  mine.busy = false;
  redraw();
}

/** Shows what a file would do. Nothing is sent until that is confirmed. @param {File[]} files */
export async function upload([chosen, ...others]) {
  if (!chosen) return;
  location.hash = href('enter', '', '');
  if (file?.sent) options = blankOptions();
  /** @type {NonNullable<typeof file>} */
  const mine = (file = { name: chosen.name });
  if (others.length) mine.error = 'drop one file at a time, so that each can be looked at';
  else if (chosen.size > MAX_BYTES) mine.error = `the file is over the limit of ${MAX_BYTES >> 20} MiB; send it with keyrate publish`;
  else mine.bytes = await chosen.arrayBuffer().catch(() => void (mine.error = 'the file cannot be opened'));
  redraw();
  if (file === mine) await submit(false);
}

/** @param {Book} book */
export function dropZone(book) {
  /** @param {Event} event */
  function onchange(event) {
    const input = /** @type {HTMLInputElement} */ (event.target);
    void upload([...(input.files ?? [])]);
    input.value = ''; // so that the same file can be chosen again once it has been corrected
  }
  return h('label.drop', { id: 'drop' }, h('b', {}, 'Drop a sheet here, or choose one'),
    note('Holdings, trades, prices or curves, as CSV or Excel; or JSON Lines of events. You see how it was read before anything is sent.'),
    h('input.unseen', { id: 'file', type: 'file', disabled: Boolean(whyNotWritable(book)), onchange }));
}

const optionsForm = () => h('form.fields', { id: 'reading', onsubmit: (event) => { event.preventDefault(); void submit(false); } },
  h('div.line.wrap', {},
    labelled('Portfolio, if it names none', h('input.roomy', { ...bound(options, 'portfolio'), list: 'portfolio-ids', spellcheck: 'false' })),
    labelled('Date, if it has none', h('input', { ...bound(options, 'date'), placeholder: 'YYYY-MM-DD' })),
    labelled('Convention, if it has none', h('select', bound(options, 'convention'), h('option', { value: '' }, 'From the sheet'), CONVENTIONS.map((name) => h('option', { value: name }, name)))),
    h('label.wide', {}, h('span', {}, 'Other flags of keyrate publish'), h('input', { ...bound(options, 'more'), placeholder: '--map face=Quantity --date-order dmy', spellcheck: 'false' }))),
  h('div.line.wrap', {},
    tick('Keep holdings that it does not list', options.partial, (on) => (options.partial = on)), tick('Keep cash', options.cash, (on) => (options.cash = on)),
    tick('Leave out bad rows', options.skip, (on) => (options.skip = on)), h('button', { id: 'read-again', disabled: file?.busy || !file?.bytes }, 'Read again')));

/** @type {Table<Rejected & {place: number}>} */
const rejectedTable = new Table('rejected', (row) => String(row.place), 10);

/** @param {Rejected[]} rows */
const rejectedRows = (rows) => rejectedTable.draw([
  { title: 'Line', width: 60, value: (row) => row.line, format: (n) => fixed(n, 0) }, { title: 'Field', width: 110, value: (row) => row.field },
  { title: 'Why it is refused', width: 900, value: (row) => row.reason },
], rows.map((row, place) => ({ ...row, place })));

/** @type {Table<Change>} */
const changeTable = new Table('changes', (c) => c.portfolio, 8);

/** @param {string} title @param {Exclude<keyof Totals, 'currency'>} name @param {(n: Figure) => string} format @param {number} width @returns {Column<Change>} */
const beforeAndAfter = (title, name, format, width) => ({
  title, width, value: (c) => c.after?.[name], format: (n, { before }) => (before && format(before[name]) !== format(n) ? `${format(before[name])} → ${format(n)}` : format(n)),
});

/** @type {Column<Change>[]} */
const changeColumns = [
  { title: 'Portfolio', width: 200, value: (c) => c.portfolio, cell: (c) => [h('span.id', {}, c.portfolio), !c.before && note(' new')] },
  { title: 'Ccy', width: 50, value: (c) => c.after?.currency ?? NULL },
  beforeAndAfter('Positions', 'positions', (n) => fixed(n, 0), 100), beforeAndAfter('Unpriced', 'unpriced', (n) => fixed(n, 0), 90),
  beforeAndAfter('Value', 'mv', amount, 140), { ...beforeAndAfter('DV01', 'dv01', amount, 110), leads: true }, beforeAndAfter('Duration', 'duration_modified', years, 100),
];

/** @param {FileReceipt} trial */
function dateChange({ date_before: before, date, pinned }) {
  if (before === date) return `The valuation date stays ${date}.`;
  return `The valuation date ${before ? `moves from ${before} to` : 'will be'} ${date}${pinned ? ', and is pinned there' : ''}.`;
}

/** @param {FileReceipt} trial */
const effects = (trial) => [
  h('p.inset', { id: 'events' }, `It gives ${Object.entries(trial.events).map(([kind, n]) => count(n, `${kind} event`)).join(', ')}. ${dateChange(trial)}`),
  trial.portfolios.length > 0 && changeTable.draw(changeColumns, trial.portfolios),
  // The notes are long, and these lines of them say whether the sheet's own totals have been met.
  h('ul.messages', { id: 'reconciled' }, trial.notes.filter((line) => /: portfolio .* against the file's/.test(line)).slice(0, 8).map((line) => h('li.message', {}, line))),
  h('ul.messages', { id: 'raised' }, Object.entries(trial.raised).map(([code, n]) => {
    const first = trial.diagnostics.find((d) => d.code === code);
    return h('li', {}, h('span.badge', { class: first?.severity ?? 'warning' }, `${condition(code)}: ${fixed(n, 0)}`), first && ` ${n > 1 ? 'For one: ' : ''}${first.message}`);
  })),
];

/** @param {NonNullable<typeof file>} inHand */
function outcome({ busy, preview, sent, error, rejected, notes, readWith }) {
  if (sent) {
    const after = sent.portfolios.slice(0, 5).flatMap((c, i) => [i ? ', ' : 'Open ', link('portfolio', c.portfolio)]);
    return [h('div.inset', {}, fate(sent, after))];
  }
  const edited = readWith !== JSON.stringify(options);
  const said = preview?.notes ?? notes ?? [];
  return [
    optionsForm(),
    error && h('p.problem.inset.message', { role: 'alert' }, sentence(error)),
    Boolean(rejected?.length) && rejectedRows(rejected ?? []),
    busy && !preview && blank('Reading…'),
    preview && h('div', { class: edited && 'old' }, effects(preview)),
    preview && h('div.line.inset', {},
      h('button.primary', { id: 'send-file', disabled: busy || edited, onclick: () => void submit(true) }, busy ? 'Sending…' : 'Confirm and send'),
      note(edited ? 'The options have changed. Read it again first.' : 'Nothing has been sent yet.')),
    said.length > 0 && h('div.inset', {}, h('h2', {}, 'How it was read and reconciled'), h('pre', { id: 'reading-notes', tabindex: 0 }, said.join('\n'))),
  ];
}

/** @param {Book} book */
export function uploadPanel(book) {
  const discard = () => { [file, options] = [undefined, blankOptions()]; };
  return panel('Take a file in', file && [h('span.id', { id: 'file-name' }, file.name), h('span.last', {}, action('discard', file.sent ? 'Close' : 'Discard', discard))],
    (!file || Boolean(file.sent)) && h('div.fields', {}, dropZone(book)), file && outcome(file));
}
