// A texture made by fastgen, drawn with WebGL2. This module has no dependencies.

import { MODELS } from "../linked.js";
import { Texture } from "./texture.js";

/**
 * @param {WebGL2RenderingContext} gl
 * @returns {Promise<Texture>} with `maps`, `draw`, `sample` and `dispose`
 */
export function createTexture(gl) {
  return Texture.open(gl, MODELS[0]);
}
