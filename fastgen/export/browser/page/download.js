// Saving a window of the plane as a PNG for each map.

import { element } from "./elements.js";
import { PngWriter } from "./png.js";

/** @import { Texture } from "../runtime/texture.js" */
/** @import { ViewOptions } from "../runtime/view.js" */

const STRIP_PIXELS = 2 ** 22;
const URL_LIFETIME_MS = 60_000;

/**
 * Files are named as by `fastgen sample`: wall.png, wall_normal.png.
 * @param {Texture} texture
 * @param {string[]} names of the maps to save
 * @param {number[]} size
 * @param {Required<ViewOptions>} view a tile is given by its size
 * @param {AbortSignal} signal
 * @param {(share: number) => void} report
 */
export async function downloadMaps(texture, names, [width, height], view, signal, report) {
  let channels = 0;
  const files = texture.maps.flatMap((map, index) => {
    const first = channels;
    channels += map.channels;
    if (!names.includes(map.name)) return [];
    const name = `${texture.name}-${view.seed}${index ? `_${map.name}` : ""}.png`;
    return [{ name, first, end: channels, writer: new PngWriter(width, height, map) }];
  });
  const stripRows = Math.min(Math.floor(STRIP_PIXELS / width), 2 * texture.chunk);
  for (let top = 0; top < height; top += stripRows) {
    report(top / height);
    const rows = Math.min(stripRows, height - top);
    const origin = [view.origin[0], view.origin[1] + top];
    const strip = await texture.sample(width, rows, { ...view, origin });
    if (signal.aborted) return;
    for (const { first, end, writer } of files) {
      await writer.add(strip.subarray(first * width * rows, end * width * rows));
    }
  }
  for (const { name, writer } of files) {
    const href = URL.createObjectURL(await writer.finish());
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), URL_LIFETIME_MS);
  }
}
