// Paces drawing: at once for what the user does, and no faster than the eye can read for the market.

const PACE_MS = 500;

let draw = () => {};
let framed = false;
let timer = 0;
let drawnAt = -Infinity;

/** @param {() => void} how */
export function drawWith(how) {
  draw = how;
  redraw();
}

export function redraw() {
  if (framed) return;
  framed = true;
  requestAnimationFrame(() => {
    clearTimeout(timer);
    [framed, timer, drawnAt] = [false, 0, performance.now()];
    draw();
  });
}

export function redrawSoon() {
  timer ||= setTimeout(redraw, drawnAt + PACE_MS - performance.now());
}
