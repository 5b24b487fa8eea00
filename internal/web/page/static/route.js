// The address of each view: #/VIEW, #/VIEW/ID, and either with ?at=MOMENT for the past.

/** @typedef {{view: string, id: string, at: string}} Route */

/** @returns {Route} */
function parse() {
  const [, view, id, query] = /^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/.exec(location.hash) ?? ['', '', '', ''];
  const at = new URLSearchParams(query.replaceAll('+', '%2B')).get('at') ?? '';
  try {
    return { view, id: decodeURIComponent(id), at };
  } catch {
    return { view, id, at }; // a bare % that someone typed
  }
}

export let route = parse();
addEventListener('hashchange', () => (route = parse()));

/** The address of a view, at the moment now shown unless another is given. @param {string} view */
export function href(view, id = '', at = route.at) {
  return `#/${view}${id && `/${encodeURIComponent(id)}`}${at && `?at=${encodeURIComponent(at).replaceAll('%3A', ':')}`}`;
}

/** Whether a moment names an event or a valuation date, whose time only the server knows. @param {string} at */
export const isUntimed = (at) => /^(\d+|\d{4}-\d\d-\d\d)$/.test(at);
