// The tiles of one picture. A tile of level n covers 2ⁿ times as many pixels each way as it has.

import { request } from "./server.js";

const SIDE = 512;
const MOST_KEPT = 240;
// A browser opens six connections to a host. Strokes and news need one each.
const MOST_LOADING = 3;

export class Tiles {
  #tiles = new Map();
  #wanted = [];
  #loading = 0;

  constructor(address, width, height, onLoad) {
    Object.assign(this, { address, width, height, onLoad });
    this.topLevel = Math.max(0, Math.ceil(Math.log2(Math.max(width, height) / SIDE)));
  }

  /** The tiles of a level that meet a rectangle of the picture, from its middle outwards. */
  covering(layer, level, [left, top, right, bottom]) {
    const span = SIDE << level, tiles = [];
    for (let y = Math.max(0, Math.floor(top / span)); y * span < Math.min(bottom, this.height); y++) {
      for (let x = Math.max(0, Math.floor(left / span)); x * span < Math.min(right, this.width); x++) {
        const key = `${layer}/${level}/${x}/${y}`;
        const rect = [x * span, y * span, Math.min((x + 1) * span, this.width), Math.min((y + 1) * span, this.height)];
        tiles.push(this.#tiles.get(key) ?? { key, layer, level, rect, stale: true });
      }
    }
    const distance = ({ rect }) => Math.hypot(rect[0] + rect[2] - left - right, rect[1] + rect[3] - top - bottom);
    return tiles.sort((one, other) => distance(one) - distance(other));
  }

  /** Load these, in this order, and forget about any that were wanted before. */
  want(tiles) {
    for (const tile of tiles) {
      this.#tiles.delete(tile.key); // A Map keeps its order, so the least recently used come first.
      this.#tiles.set(tile.key, tile);
    }
    for (const [key, tile] of this.#tiles) {
      if (this.#tiles.size <= Math.max(MOST_KEPT, tiles.length)) break;
      tile.content?.close?.();
      this.#tiles.delete(key);
    }
    this.#wanted = tiles;
    this.#loadNext();
  }

  /** An outdated tile stays on screen until its successor has come. */
  outdate(layers, [left, top, right, bottom]) {
    for (const tile of this.#tiles.values()) {
      const { rect } = tile;
      const meets = rect[0] < right && left < rect[2] && rect[1] < bottom && top < rect[3];
      if (meets && layers.includes(tile.layer.split("-")[0])) tile.stale = true;
    }
  }

  close() {
    this.#wanted = [];
    for (const tile of this.#tiles.values()) tile.content?.close?.();
    this.#tiles.clear();
  }

  #loadNext() {
    for (const tile of this.#wanted) {
      if (this.#loading < MOST_LOADING && tile.stale && !tile.loading) this.#load(tile);
    }
  }

  async #load(tile) {
    this.#loading++;
    Object.assign(tile, { loading: true, stale: false });
    try {
      const response = await request(`${this.address}/tiles/${tile.key}`);
      const content = tile.layer === "marks"
        ? new Uint8Array(await response.arrayBuffer())
        : await createImageBitmap(await response.blob());
      tile.content?.close?.();
      tile.content = content;
    } catch {
      // The request for news fails too, and tells the user.
    }
    tile.loading = false;
    this.#loading--;
    this.#loadNext();
    this.onLoad();
  }
}
