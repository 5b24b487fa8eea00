// Views describe the page, and patch changes only what differs, so that scroll, focus and
// selection survive every tick. Text reaches the document only as text nodes and attribute values.

/** @typedef {string | number | boolean | null | undefined | ((event: Event) => void)} Attribute */
/** @typedef {{tag: string, attributes: Record<string, Attribute>, children: (Tag | string)[]}} Tag */
/** @typedef {Tag | string | false | null | undefined} Child */

/**
 * Describes an element. Besides its attributes: `key` names it among its siblings, `onEVENT` listens,
 * `--name` sets a style variable, `flash` marks it when that text changes, with the direction of `level` or else of the
 * number in the text, and `scroll` is where it starts.
 * A child that is left out keeps its place, so that its siblings are not mistaken for each other.
 * @param {string} name a tag and its classes, as in "td.num"
 * @param {Record<string, Attribute>} attributes
 * @param {...(Child | Child[])} children
 * @returns {Tag}
 */
export function h(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split('.');
  return { tag, attributes: { ...attributes, class: [...classes, attributes.class].filter(Boolean).join(' ') }, children: children.flat().map((c) => c || '') };
}

/** @type {WeakMap<Node, Tag>} */
const drawn = new WeakMap();

/** @param {Tag | string | undefined} described @param {number} place */
function identity(described, place) {
  if (typeof described !== 'object') return `#${place}`;
  return `${described.tag}${described.attributes.key === undefined ? `#${place}` : `:${described.attributes.key}`}`;
}

/** @param {Element} parent @param {Child[]} children */
export function patch(parent, children) {
  const old = new Map([...parent.childNodes].map((node, i) => [identity(drawn.get(node), i), node]));
  const nodes = children.map((child, i) => {
    const id = identity(child || '', i);
    const node = old.get(id);
    old.delete(id);
    return node ?? create(parent, child || '');
  });
  const focused = document.activeElement;
  for (const node of old.values()) {
    if (node.contains(focused)) /** @type {HTMLElement | null} */ (parent.closest('[tabindex]'))?.focus({ preventScroll: true });
    node.remove();
  }
  let next = parent.firstChild;
  nodes.forEach((node, i) => {
    // Moving an element takes its focus away, so the others move round it.
    if (node === next || (node.parentNode && node.contains(focused))) next = node.nextSibling;
    else parent.insertBefore(node, next);
    const child = children[i] || '';
    if (typeof child !== 'string') update(/** @type {HTMLElement} */ (node), child);
    else if (node.nodeValue !== child) node.nodeValue = child;
  });
}

/** @param {Element} parent @param {Tag | string} child @returns {ChildNode} */
function create(parent, child) {
  if (typeof child === 'string') return document.createTextNode(child);
  return document.createElementNS(child.tag === 'svg' ? 'http://www.w3.org/2000/svg' : parent.namespaceURI, child.tag);
}

/** @param {HTMLElement} element @param {Tag} described */
function update(element, described) {
  const before = drawn.get(element)?.attributes;
  const now = described.attributes;
  drawn.set(element, described);
  for (const name of Object.keys({ ...before, ...now })) {
    const value = now[name];
    if (value === before?.[name] || ['key', 'flash', 'level', 'scroll', 'value', 'checked'].includes(name)) continue;
    if (name.startsWith('on')) Reflect.set(element, name, typeof value === 'function' ? value : null);
    else if (name.startsWith('--')) element.style.setProperty(name, String(value ?? ''));
    else if (value === false || value === null || value === undefined || value === '') element.removeAttribute(name);
    else element.setAttribute(name, value === true ? '' : String(value));
  }
  patch(element, described.children);
  // Only a new value is set, so what is being typed or dragged is left alone.
  if (now.value !== before?.value && Reflect.get(element, 'value') !== now.value) Reflect.set(element, 'value', now.value);
  if ('checked' in now) Reflect.set(element, 'checked', now.checked);
  if (!before && now.scroll) element.scrollTop = Number(now.scroll);
  if (!before && now.autofocus) element.focus();
  if (before && now.flash !== before.flash) flash(element, levelOf(now) - levelOf(before));
}

/** @param {Record<string, Attribute>} attributes */
const levelOf = ({ level, flash }) => (typeof level === 'number' ? level : parseFloat(String(flash).replace('−', '-').replace(/[*,]/g, '')));

const calm = matchMedia('(prefers-reduced-motion: reduce)');

const FLASH_MS = 300;
/** @type {HTMLElement[]} */
const flashing = [];

/** Shows an arrow for a moment. It does not fade, since that would repaint every figure of a busy market in every frame. @param {HTMLElement} element @param {number} rise */
function flash(element, rise) {
  if (!rise || calm.matches || !['live', 'pinned'].includes(document.body.dataset.state ?? '')) return;
  element.dataset.flash = rise > 0 ? 'up' : 'down';
  flashing.push(element);
  if (flashing.length === 1) setTimeout(() => flashing.splice(0).forEach((lit) => lit.removeAttribute('data-flash')), FLASH_MS);
}

/** The text in the field that an event came from. @param {Event} event */
export function typed(event) {
  return /** @type {HTMLInputElement} */ (event.target).value;
}
