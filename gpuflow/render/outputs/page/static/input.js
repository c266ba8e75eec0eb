// The mouse, the wheel, fingers, keys and buttons.

const CLICK_PIXELS = 5, KEY_PIXELS = 80;
/** The travel of the wheel that doubles the scale. A touchpad's pinch comes as a much shorter one, with Ctrl. */
const WHEEL_PIXELS = 300, PINCH_PIXELS = 70;
const WHEEL_UNITS = [1, 33, 400];

/** In a frame, such as a notebook's, the wheel and a finger scroll the outer page until the map is clicked. */
const IS_FRAMED = window.parent !== window;

function listen(map) {
  const element = byId("map"), pointers = new Map();
  let travel = 0, isActive;
  const activate = (isOn) => {
    isActive = isOn || !IS_FRAMED;
    element.classList.toggle("passive", !isActive);
    if (isActive) map.hint("");
  };
  const pointerOf = (event) => ({ x: event.clientX, y: event.clientY, isFinger: event.pointerType === "touch" });
  const grip = () => {
    const [a, b = a] = pointers.values();
    return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, spread: Math.hypot(a.x - b.x, a.y - b.y) };
  };
  activate(false);
  addEventListener("blur", () => activate(false));

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    travel = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, pointerOf(event));
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return map.point(pointerOf(event));
    const before = grip();
    pointers.set(event.pointerId, pointerOf(event));
    const now = grip(), factor = before.spread && now.spread ? now.spread / before.spread : 1;
    travel += Math.hypot(now.x - before.x, now.y - before.y);
    if (travel > CLICK_PIXELS) map.point(null);
    element.classList.add("dragged");
    map.move(now.x - before.x, now.y - before.y, factor, before.x, before.y);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    element.addEventListener(type, (event) => {
      if (!pointers.delete(event.pointerId)) return;
      element.classList.remove("dragged");
      if (type === "pointercancel") return;
      activate(true);
      if (travel <= CLICK_PIXELS || event.pointerType !== "touch") map.point(pointerOf(event));
    });
  }
  element.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "touch") return;
    map.point(null);
    map.hint("");
    activate(false);
  });
  element.addEventListener("dblclick", (event) => map.move(0, 0, event.shiftKey ? 0.5 : 2, event.clientX, event.clientY));
  element.addEventListener("wheel", (event) => {
    if (!isActive && !event.ctrlKey && !event.metaKey) return map.hint("Click the map, or hold Ctrl, to zoom with the wheel");
    event.preventDefault();
    const pixels = event.deltaY * WHEEL_UNITS[event.deltaMode], isPinch = event.ctrlKey && Math.abs(pixels) < 30;
    const steps = clamp(-pixels / (isPinch ? PINCH_PIXELS : WHEEL_PIXELS), -1, 1);
    map.move(0, 0, 2 ** steps, event.clientX, event.clientY);
  }, { passive: false });

  const buttons = {
    "zoom-in": () => map.move(0, 0, 2),
    "zoom-out": () => map.move(0, 0, 0.5),
    home: () => map.fit(FIRST_VIEW),
    all: () => map.fit(EVERYTHING),
  };
  for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", action);
  byId("buttons").hidden = false;
  const keys = {
    ArrowLeft: () => map.move(KEY_PIXELS, 0),
    ArrowRight: () => map.move(-KEY_PIXELS, 0),
    ArrowUp: () => map.move(0, KEY_PIXELS),
    ArrowDown: () => map.move(0, -KEY_PIXELS),
    "+": buttons["zoom-in"],
    "=": buttons["zoom-in"],
    "-": buttons["zoom-out"],
    0: buttons.home,
    Home: buttons.home,
    a: buttons.all,
    A: buttons.all,
    Escape: () => map.point(null),
  };
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in keys)) return;
    event.preventDefault();
    keys[event.key]();
  });
}
