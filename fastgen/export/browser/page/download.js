// Saving a window of the plane as a PNG for each map.

import { element } from "./elements.js";
import { PngWriter } from "./png.js";

/** @import { Texture } from "../runtime/texture.js" */
/** @import { ViewOptions } from "../runtime/view.js" */

const STRIP_PIXELS = 2 ** 22;
const URL_LIFETIME_MS = 60_000;

/**
 * All that decides the picture, as in wall-7-512x512-tile or wall-7-640x480-x-100y0.
 * @param {string} name
 * @param {number[]} size
 * @param {Required<ViewOptions>} view
 */
function stemFor(name, size, { seed, origin, tile }) {
  const closed = origin.map((_, axis) => Array.isArray(tile) && tile[axis] > 0);
  const place = origin.map((at, axis) => (closed[axis] ? "" : "xy"[axis] + at)).join("");
  return [name, seed, size.join("x"), ...(tile ? ["tile"] : []), ...(place ? [place] : [])].join(
    "-",
  );
}

/**
 * Further maps are named as by `fastgen sample`: STEM.png, STEM_normal.png.
 * @param {Texture} texture
 * @param {string[]} names of the maps to save
 * @param {number[]} size
 * @param {Required<ViewOptions>} view a tile is given by its size
 * @param {AbortSignal} signal
 * @param {(share: number) => void} report
 */
export async function downloadMaps(texture, names, [width, height], view, signal, report) {
  const stem = stemFor(texture.name, [width, height], view);
  let channels = 0;
  const files = texture.maps.flatMap((map, index) => {
    const first = channels;
    channels += map.channels;
    if (!names.includes(map.name)) return [];
    const name = `${stem}${index ? `_${map.name}` : ""}.png`;
    return [{ name, first, end: channels, writer: new PngWriter(width, height, map) }];
  });
  const stripRows = Math.min(Math.floor(STRIP_PIXELS / width), 2 * texture.chunk);
  for (let top = 0; top < height; top += stripRows) {
    signal.throwIfAborted();
    report(top / height);
    const rows = Math.min(stripRows, height - top);
    const origin = [view.origin[0], view.origin[1] + top];
    const strip = await texture.sample(width, rows, { ...view, origin, signal });
    for (const { first, end, writer } of files) {
      await writer.add(strip.subarray(first * width * rows, end * width * rows));
    }
  }
  signal.throwIfAborted();
  for (const { name, writer } of files) {
    const href = URL.createObjectURL(await writer.finish());
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), URL_LIFETIME_MS);
  }
}
