// The picture on screen: where it lies, how large it is, and which of its layers show.

import { outlines } from "./marks.js";

const MOST_ZOOM = 32;
const MARGIN = 16;
// From this zoom on, single pixels show as squares.
const SQUARE_PIXELS = 3;
// A level may be enlarged by up to 2 to this power, which saves a third of the tiles unnoticed.
const LEVEL_SLACK = 0.3;

export class View {
  tiles = null;
  // A point of the picture lies at offset + scale × point, in the screen's own pixels.
  scale = 1;
  offset = [0, 0];
  isFitted = true;
  shows = { original: false, marks: true, dust: false, sensitivity: null };
  #frame = 0;
  #painted = { place: "", contents: [] };

  /** `onDrawn` learns whether all that shows is up to date. */
  constructor(canvas, onDrawn) {
    Object.assign(this, { canvas, onDrawn, context: canvas.getContext("2d") });
    new ResizeObserver(() => this.#resize()).observe(canvas);
    this.#resize();
  }

  show(tiles) {
    this.tiles?.close();
    this.tiles = tiles;
    this.fit();
  }

  get #fittingScale() {
    const { canvas, tiles } = this, margin = 2 * MARGIN * devicePixelRatio;
    return Math.max(1e-3, Math.min((canvas.width - margin) / tiles.width, (canvas.height - margin) / tiles.height, 4));
  }

  fit() {
    if (this.tiles) {
      const { canvas, tiles } = this, scale = this.#fittingScale;
      this.place(scale, [(canvas.width - scale * tiles.width) / 2, (canvas.height - scale * tiles.height) / 2]);
    }
    this.isFitted = true;
    this.redraw();
  }

  zoom(factor, [x, y] = [this.canvas.width / 2, this.canvas.height / 2]) {
    if (!this.tiles) return;
    const scale = Math.min(Math.max(this.scale * factor, Math.min(this.#fittingScale / 2, 1)), MOST_ZOOM);
    const ratio = scale / this.scale;
    this.place(scale, [x - ratio * (x - this.offset[0]), y - ratio * (y - this.offset[1])]);
  }

  pan(dx, dy) {
    if (this.tiles) this.place(this.scale, [this.offset[0] + dx, this.offset[1] + dy]);
  }

  /** The picture cannot be pushed beyond the middle of the screen, and so cannot be lost. */
  place(scale, offset) {
    const within = (at, screen, side) => Math.min(Math.max(at, screen / 2 - scale * side), screen / 2);
    this.scale = scale;
    this.offset = [within(offset[0], this.canvas.width, this.tiles.width), within(offset[1], this.canvas.height, this.tiles.height)];
    this.isFitted = false;
    this.redraw();
  }

  toPicture([x, y]) {
    return [(x - this.offset[0]) / this.scale, (y - this.offset[1]) / this.scale];
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (!this.tiles) this.#paint([]);
      this.onDrawn(this.tiles ? this.#draw() : false);
    });
  }

  #resize() {
    const { canvas } = this;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    this.#painted.place = "";
    if (this.isFitted) this.fit();
    this.redraw();
  }

  #draw() {
    const { canvas, tiles, shows } = this;
    const seen = [...this.toPicture([0, 0]), ...this.toPicture([canvas.width, canvas.height])];
    const level = Math.min(Math.max(Math.floor(LEVEL_SLACK - Math.log2(this.scale)), 0), tiles.topLevel);
    const [layer, other] = (shows.original ? ["before", "after"] : ["after", "before"])
      .map((name) => (shows.dust ? `${name}-dust` : name));
    const picture = tiles.covering(layer, level, seen);
    const marks = shows.marks && !shows.original ? tiles.covering("marks", level, seen) : [];

    // Where a tile is yet to come, a coarser or a finer one stands in.
    const spares = [];
    for (let spare = tiles.topLevel; spare >= Math.max(level - 1, 0); spare--) {
      for (const tile of picture) if (!tile.content) spares.push(...tiles.covering(layer, spare, tile.rect));
    }
    this.#paint([...new Set([...spares, ...picture, ...marks])].filter((tile) => tile.content));

    const isCurrent = (tile) => tile.content && !tile.stale && !tile.loading;
    const shown = [...picture, ...marks], isComplete = shown.every(isCurrent);
    // With time to spare, get ready for a zoom out and for a look at the original.
    const whole = level < tiles.topLevel ? tiles.covering(layer, tiles.topLevel, seen) : [];
    tiles.want(isComplete ? [...shown, ...whole, ...tiles.covering(other, level, seen)] : shown);
    return isComplete;
  }

  /** Most news changes nothing in view, and without a graphics card a frame is dear. */
  #paint(tiles) {
    const { canvas, context, shows } = this;
    const before = this.#painted, place = [this.scale, this.offset, shows.sensitivity, tiles.map((tile) => tile.key)].join();
    this.#painted = { place, contents: tiles.map((tile) => tile.content) };
    const changed = new Path2D();
    if (place === before.place) {
      const renewed = tiles.filter((tile, at) => tile.content !== before.contents[at]);
      if (!renewed.length) return;
      for (const { rect } of renewed) changed.rect(...this.#onScreen(rect));
    } else {
      changed.rect(0, 0, canvas.width, canvas.height);
    }
    context.save();
    context.clip(changed);
    context.clearRect(0, 0, canvas.width, canvas.height);
    context.imageSmoothingEnabled = this.scale < SQUARE_PIXELS;
    for (const tile of tiles) this.#put(tile, tile.layer === "marks" ? outlines(tile, shows.sensitivity) : tile.content);
    context.restore();
  }

  /** On whole pixels of the screen, so that no seam shows between tiles. */
  #onScreen(rect) {
    const [left, top, right, bottom] = rect.map((at, side) => Math.round(this.offset[side % 2] + this.scale * at));
    return [left, top, right - left, bottom - top];
  }

  #put({ rect, level }, image) {
    const [width, height] = [rect[2] - rect[0], rect[3] - rect[1]].map((side) => side / 2 ** level);
    this.context.drawImage(image, 0, 0, width, height, ...this.#onScreen(rect));
  }
}
