// Turn a tile of marks into outlines. It holds each region's score, so the slider needs no request.

// As in editor/marks.py: a region's code is 101 less the least sensitivity that takes it, in percent.
const SUREST = 101, KEPT = 254, PAINTED = 255;
// Outlines leave the repair itself in view. Colours are ABGR, and match the legend's.
const COLOURS = { found: 0xd0ffdc3d, doubtful: 0xa03dc5ff, painted: 0xd0d55aff };

/** A canvas with the tile's outlines. A sensitivity of null hides what the detector found. */
export function outlines(tile, sensitivity) {
  const codes = tile.content, made = tile.outlines;
  if (made?.codes === codes && made.sensitivity === sensitivity) return made.canvas;

  const colours = new Uint32Array(256).fill(COLOURS.found, SUREST + 1);
  colours[KEPT] = COLOURS.doubtful;
  colours[PAINTED] = COLOURS.painted;
  if (sensitivity !== null) {
    colours.fill(COLOURS.doubtful, 1, SUREST + 1);
    colours.fill(COLOURS.found, SUREST - Math.round(100 * sensitivity), SUREST + 1);
  }
  const width = Math.ceil((tile.rect[2] - tile.rect[0]) / 2 ** tile.level);
  const image = new ImageData(width, codes.length / width);
  const pixels = new Uint32Array(image.data.buffer);
  for (let at = 0; at < codes.length; at++) {
    const colour = colours[codes[at]];
    if (!colour) continue;
    const x = at % width;
    if (x > 0 && !colours[codes[at - 1]]) pixels[at - 1] = colour;
    if (x < width - 1 && !colours[codes[at + 1]]) pixels[at + 1] = colour;
    if (at >= width && !colours[codes[at - width]]) pixels[at - width] = colour;
    if (at + width < codes.length && !colours[codes[at + width]]) pixels[at + width] = colour;
  }
  const canvas = made?.canvas ?? new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  tile.outlines = { codes, sensitivity, canvas };
  return canvas;
}
