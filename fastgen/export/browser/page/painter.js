// Putting drawn patches on the canvas: one map as it is, or the material lit.

import { SHADERS } from "../linked.js";
import { ShaderProgram } from "../runtime/gpu/program.js";

/** @import { Model } from "../linked.js" */
/** @import { Uniforms } from "../runtime/gpu/gpu.js" */

// No map can have this name.
export const LIT = "*lit";
// For a material that lacks the map.
const QUANTITIES = { roughness: 0.45, metallic: 0, ao: 1, specular: 0.5, height: 0, opacity: 1 };
/** @type {Record<string, string>} */
const STAND_INS = { roughness: "gloss", height: "bump" };

/** @param {Model} model */
export function canBeLit({ roles }) {
  return Object.keys(roles).some((role) => role !== "opacity");
}

/**
 * The names of the model's maps that `view` shows. There may be none.
 * @param {Model} model
 * @param {string} view
 */
export function mapsInView({ maps }, view) {
  return maps.map(({ name }) => name).filter((name) => view === LIT || name === view);
}

export class Painter {
  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.gl = gl;
    this.plain = new ShaderProgram(gl, SHADERS["patch.vert"], SHADERS["plain.frag"]);
    this.lit = new ShaderProgram(gl, SHADERS["patch.vert"], SHADERS["lit.frag"]);
  }

  /**
   * Begins a frame of this many device pixels.
   * @param {number} width
   * @param {number} height
   */
  clear(width, height) {
    const gl = this.gl;
    if (gl.canvas.width !== width || gl.canvas.height !== height) {
      Object.assign(gl.canvas, { width, height });
    }
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.disable(gl.SCISSOR_TEST);
    gl.clear(gl.COLOR_BUFFER_BIT);
  }

  /**
   * Keeps what follows inside a pane, which is given in the canvas's pixels.
   * @param {number} left
   * @param {number} top
   * @param {number} right
   * @param {number} bottom
   */
  clip(left, top, right, bottom) {
    const gl = this.gl;
    gl.enable(gl.SCISSOR_TEST);
    gl.scissor(left, gl.canvas.height - bottom, right - left, bottom - top);
  }

  /**
   * @param {Model} model
   * @param {WebGLTexture[]} maps of one patch
   * @param {string} view the name of one of its maps, or LIT
   * @param {{corners: number[], inset: number[]}} place left, top, right and bottom, in the canvas's
   *   pixels; and the patch's margins, as shares of its width and height
   * @param {number[]} lamp x, y and height, in the canvas's pixels
   */
  paint(model, maps, view, place, lamp) {
    const gl = this.gl;
    const geometry = { ...place, canvasSize: [gl.canvas.width, gl.canvas.height] };
    if (view === LIT) {
      this.lit.use({ ...geometry, lamp, ...materialUniforms(model, maps) });
    } else {
      const map = maps[model.maps.findIndex(({ name }) => name === view)];
      this.plain.use({ ...geometry, map, hasOpacity: map === maps[0] });
    }
    gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
  }
}

/**
 * @param {Model} model
 * @param {WebGLTexture[]} maps
 */
function materialUniforms({ roles, maps: described }, maps) {
  /** @type {Uniforms} */
  const uniforms = {
    colourMap: maps[0],
    normalMap: maps[roles.normal?.[0] ?? 0],
    greenDown: roles.normal ? (described[roles.normal[0]].normals === "dx" ? 1 : -1) : 0,
    emissionMap: maps[roles.emission?.[0] ?? 0],
    glows: "emission" in roles,
  };
  for (const [quantity, constant] of Object.entries(QUANTITIES)) {
    const role = quantity in roles ? quantity : STAND_INS[quantity];
    const [map, channel] = roles[role] ?? [0, -1];
    const sign = role === "gloss" ? -1 : 1;
    uniforms[`${quantity}Map`] = maps[map];
    uniforms[`${quantity}Channel`] = [0, 1, 2, 3].map((k) => (k === channel ? sign : 0));
    uniforms[`${quantity}Base`] = channel < 0 ? constant : Number(sign < 0);
  }
  return uniforms;
}
