// Mouse, pen and touch: strokes, clicks, panning and zooming, and the overlay that shows them.

export const TOOLS = {
  heal: { key: "j", name: "Heal", hint: "Stroke roughly over a flaw. Only the flaw is repaired.", hasWidth: true },
  brush: { key: "b", name: "Brush", hint: "Paint over anything. All that you paint is replaced.", hasWidth: true },
  line: { key: "i", name: "Line", hint: "Drag from one end of a straight scratch to the other.", hasWidth: true },
  lasso: { key: "l", name: "Lasso", hint: "Draw around an object to remove it. Take its shadow too." },
  erase: { key: "e", name: "Eraser", hint: "Paint the original back.", hasWidth: true },
  pick: { key: "v", name: "Pick", hint: "Click a repair to take it back, or a doubtful mark to accept it.", isClick: true },
  retry: { key: "r", name: "Retry", hint: "Click a repair that looks wrong, to try it another way.", isClick: true },
  move: { key: "h", name: "Move", hint: "Drag to move the picture. With any tool, hold Space." },
};

// In pixels of the screen: the least step along a stroke, and how far from a mark a click may land.
const STEP = 2, CLICK_REACH = 10;
const PEN_ERASER = 32;

export class Pointer {
  tool = "heal";
  width = 16;
  holdsSpace = false;
  /** Strokes stay in view until their repair does. */
  waiting = new Set();
  #down = new Map();
  #stroke = null;
  #hover = null;
  #lastPoint = null;
  #hasPen = false;

  constructor(canvas, view, onStroke) {
    Object.assign(this, { canvas, view, onStroke, context: canvas.getContext("2d") });
    canvas.onpointerdown = (event) => this.#press(event);
    canvas.onpointermove = (event) => this.#move(event);
    canvas.onpointerup = canvas.onpointercancel = (event) => this.#release(event);
    canvas.onpointerleave = () => {
      this.#hover = null;
      this.draw();
    };
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  get hover() {
    return this.#hover ?? undefined;
  }

  cancel() {
    this.#stroke = this.#lastPoint = null;
    this.draw();
  }

  draw() {
    const { canvas, context, view } = this;
    if (canvas.width !== view.canvas.width) canvas.width = view.canvas.width;
    if (canvas.height !== view.canvas.height) canvas.height = view.canvas.height;
    context.reset();
    context.setTransform(view.scale, 0, 0, view.scale, ...view.offset);
    context.lineCap = context.lineJoin = "round";
    for (const stroke of [...this.waiting, this.#stroke]) if (stroke) this.#drawStroke(stroke);

    const moves = this.holdsSpace || this.tool === "move";
    const hasRing = view.tiles && !moves && TOOLS[this.tool].hasWidth;
    const isRingLarge = hasRing && this.width * view.scale > 8;
    canvas.style.cursor = moves ? "grab" : isRingLarge ? "none" : TOOLS[this.tool].isClick ? "pointer" : "crosshair";
    if (hasRing && this.#hover) {
      context.beginPath();
      context.arc(...view.toPicture(this.#hover), this.width / 2, 0, 2 * Math.PI);
      this.#outline();
    }
  }

  #drawStroke({ tool, points, width }) {
    const { context } = this;
    if (TOOLS[tool].isClick) return;
    context.beginPath();
    for (const point of points) context.lineTo(...point);
    context.lineTo(points.at(-1)[0] + 0.01, points.at(-1)[1]); // A path of no length is not drawn.
    context.fillStyle = context.strokeStyle = tool === "erase" ? "#ffffff66" : "#ff5ad566";
    context.lineWidth = width;
    if (tool !== "lasso") return context.stroke();
    context.fill("evenodd");
    this.#outline();
  }

  /** White on black shows on any picture. */
  #outline() {
    for (const [colour, width] of [["#000a", 3], ["#fff", 1]]) {
      this.context.strokeStyle = colour;
      this.context.lineWidth = (width * devicePixelRatio) / this.view.scale;
      this.context.stroke();
    }
  }

  #onScreen({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [(clientX - left) * devicePixelRatio, (clientY - top) * devicePixelRatio];
  }

  #press(event) {
    const isTouch = event.pointerType === "touch";
    this.#hasPen ||= event.pointerType === "pen";
    if (!this.view.tiles || (isTouch && this.#stroke?.byPen)) return; // That is the palm.
    if (!isTouch) this.#down.clear();
    document.activeElement.blur();
    this.canvas.setPointerCapture(event.pointerId);
    this.#down.set(event.pointerId, this.#onScreen(event));

    const tool = event.buttons & PEN_ERASER ? "erase" : this.tool;
    const moves = this.holdsSpace || tool === "move" || event.button === 1 || event.button === 2;
    if (moves || this.#down.size > 1 || (isTouch && this.#hasPen)) return this.cancel();
    const point = this.view.toPicture(this.#onScreen(event));
    const goesOn = event.shiftKey && TOOLS[tool].hasWidth && this.#lastPoint;
    const width = TOOLS[tool].isClick ? (2 * CLICK_REACH * devicePixelRatio) / this.view.scale : this.width;
    this.#stroke = { tool, width, points: goesOn ? [this.#lastPoint, point] : [point], byPen: event.pointerType === "pen" };
    this.draw();
  }

  #move(event) {
    const here = this.#onScreen(event), before = this.#down.get(event.pointerId);
    if (event.pointerType !== "touch") this.#hover = here;
    if (before) {
      if (this.#stroke) this.#extend(event);
      else this.#drag(event.pointerId, before, here);
      this.#down.set(event.pointerId, here);
    }
    this.draw();
  }

  #extend(event) {
    const { tool, points } = this.#stroke;
    if (TOOLS[tool].isClick) return;
    const moves = event.getCoalescedEvents?.() ?? [];
    for (const move of moves.length ? moves : [event]) {
      const point = this.view.toPicture(this.#onScreen(move)), last = points.at(-1);
      if (tool === "line") points[1] = point;
      else if (Math.hypot(point[0] - last[0], point[1] - last[1]) * this.view.scale >= STEP) points.push(point);
    }
  }

  /** With a second finger down, the picture stays put under that one. */
  #drag(id, before, here) {
    const other = [...this.#down].find(([own]) => own !== id)?.[1];
    if (!other) return this.view.pan(here[0] - before[0], here[1] - before[1]);
    const apart = ([x, y]) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
    this.view.zoom(apart(here) / apart(before), [(before[0] + other[0]) / 2, (before[1] + other[1]) / 2]);
    this.view.pan((here[0] - before[0]) / 2, (here[1] - before[1]) / 2);
  }

  #release(event) {
    if (!this.#down.delete(event.pointerId)) return;
    const stroke = this.#stroke;
    this.#stroke = null;
    if (stroke && event.type === "pointerup") {
      this.#lastPoint = stroke.points.at(-1);
      this.onStroke(stroke);
    }
    this.draw();
  }

  #wheel(event) {
    event.preventDefault();
    const distance = event.deltaY * (event.deltaMode ? 32 : 1);
    // A pinch on a touchpad comes as small turns of the wheel with Ctrl held.
    const rate = event.ctrlKey && Math.abs(distance) < 50 ? 0.012 : 0.002;
    this.view.zoom(Math.exp(-distance * rate), this.#onScreen(event));
  }
}
