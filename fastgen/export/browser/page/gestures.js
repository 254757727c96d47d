// Mouse, touch and keyboard, as two things that they can ask for: to drag and to magnify.

/** @typedef {(across: number, down: number) => void} Drag in CSS pixels */

/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
// By a wheel event's unit: pixels, lines or pages.
const DOUBLINGS_PER_UNIT = [1 / 400, 1 / 12, 1];
const TOUCHPAD_PINCH_GAIN = 5;

/**
 * @param {HTMLElement} target
 * @param {Drag} drag
 * @param {(factor: number, x: number, y: number) => void} [magnify] about a point of the window
 */
export function listenForGestures(target, drag, magnify) {
  /** @type {Map<number, PointerEvent>} */
  const pointers = new Map();
  target.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    target.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
  });
  target.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = gripOf([...pointers.values()]);
    const after = gripOf([...pointers.set(event.pointerId, event).values()]);
    drag(after.x - before.x, after.y - before.y);
    if (before.spread && after.spread) magnify?.(after.spread / before.spread, after.x, after.y);
  });
  for (const ending of /** @type {const} */ (["pointerup", "pointercancel"])) {
    target.addEventListener(ending, (event) => pointers.delete(event.pointerId));
  }
  target.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const gain = DOUBLINGS_PER_UNIT[event.deltaMode] * (event.ctrlKey ? TOUCHPAD_PINCH_GAIN : 1);
      magnify?.(2 ** (-event.deltaY * gain), event.clientX, event.clientY);
    },
    { passive: false },
  );
}

/**
 * @param {KeyboardEvent} event
 * @param {Drag} drag
 * @param {number} step the drag that an arrow key stands for
 */
export function dragByArrow(event, drag, step) {
  const arrow = ARROWS[event.key];
  if (!arrow || event.altKey || event.metaKey) return;
  event.preventDefault();
  const length = step * (event.shiftKey ? 4 : 1);
  drag(arrow[0] * length, arrow[1] * length);
}

/**
 * The middle of the fingers, and how far apart the first and the last are.
 * @param {PointerEvent[]} events
 */
function gripOf(events) {
  const [a, b] = [events[0], events[events.length - 1]];
  return {
    x: (a.clientX + b.clientX) / 2,
    y: (a.clientY + b.clientY) / 2,
    spread: Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY),
  };
}
