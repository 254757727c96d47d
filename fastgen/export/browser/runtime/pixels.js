// The last step of every model: from its channels to one RGBA layer for each map.

import { LAYERS_AT_ONCE } from "./gpu/storage.js";

/** @import { MapInfo } from "../linked.js" */
/** @import { Cells, Gpu } from "./gpu/gpu.js" */

/**
 * @param {Gpu} gpu
 * @param {Cells} channels
 * @param {MapInfo[]} maps
 * @param {number} black the value that stands for 0, where 1 stands for 1
 */
export function asPixels(gpu, channels, maps, black) {
  let start = 0;
  const layouts = maps.map((map) => {
    start += map.channels;
    return [start - map.channels, map.channels, Number(map.normals !== null), 0];
  });
  return gpu.compute("pixels", channels.rect, maps.length, (first) => ({
    source: channels.texture,
    black,
    layouts: layouts.slice(first, first + LAYERS_AT_ONCE).flat(),
  }));
}

/**
 * Where a map's channels lie in its RGBA layer.
 * @param {MapInfo} map
 */
export function componentsOf(map) {
  return map.channels === 2 ? [0, 3] : [0, 1, 2, 3].slice(0, map.channels);
}
