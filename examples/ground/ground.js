// Endless ground. Each map is one repeating texture that holds the patches around the viewer: a
// patch that comes into reach overwrites the one that has just left it, on the opposite side.

import * as THREE from "three";
import { createTexture } from "texture";

const PATCH = 256;
// Patches along each side of the textures.
const SLOTS = 6;
const PIXELS_PER_METRE = 128;
/** How far from the viewer the ground is sure to be drawn, in metres. */
export const REACH = (((SLOTS - 1) / 2) * PATCH) / PIXELS_PER_METRE;

/** @param {THREE.WebGLRenderer} renderer */
export async function createGround(renderer) {
  const gl = /** @type {WebGL2RenderingContext} */ (renderer.getContext());
  const texture = await createTexture(gl);
  const [colour, normal] = [texture.maps[0], texture.maps.find((map) => map.normals)];
  const targets = { [colour.name]: repeatingTexture(gl, gl.SRGB8_ALPHA8) };
  const material = new THREE.MeshStandardMaterial({ roughness: 0.55 });
  material.map = new THREE.ExternalTexture(targets[colour.name]);
  if (normal) {
    targets[normal.name] = repeatingTexture(gl, gl.RGBA8);
    material.normalMap = new THREE.ExternalTexture(targets[normal.name]);
    // The picture's top row comes first, so v runs down it.
    material.normalScale.y = normal.normals === "gl" ? -1 : 1;
  }
  renderer.resetState();
  const mesh = new THREE.Mesh(new THREE.PlaneGeometry().rotateX(-Math.PI / 2), material);
  mesh.scale.setScalar(2 * REACH);
  /** @type {Map<string, string>} */
  const held = new Map();

  /**
   * Draws what is missing: at first all of it, and then one patch a frame, the nearest.
   * @param {THREE.Vector3} viewer
   */
  function follow(viewer) {
    centreOn(mesh, viewer);
    const missing = patchesAround(viewer).filter((one) => held.get(`${slotOf(one)}`) !== `${one}`);
    if (!missing.length) return false;
    for (const patch of held.size ? missing.slice(0, 1) : missing) {
      const [origin, at] = [patch, slotOf(patch)].map((pair) => pair.map((n) => n * PATCH));
      texture.draw(targets, PATCH, PATCH, { seed: 1, origin, at });
      held.set(`${slotOf(patch)}`, `${patch}`);
    }
    for (const target of Object.values(targets)) {
      gl.bindTexture(gl.TEXTURE_2D, target);
      gl.generateMipmap(gl.TEXTURE_2D);
    }
    renderer.resetState(); // for the textures bound just above; `draw` needs none
    return true;
  }

  return { mesh, follow };
}

/**
 * @param {WebGL2RenderingContext} gl
 * @param {number} format
 */
function repeatingTexture(gl, format) {
  const target = gl.createTexture();
  gl.bindTexture(gl.TEXTURE_2D, target);
  gl.texStorage2D(gl.TEXTURE_2D, 6, format, SLOTS * PATCH, SLOTS * PATCH);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
  const anisotropic = gl.getExtension("EXT_texture_filter_anisotropic");
  if (anisotropic) gl.texParameterf(gl.TEXTURE_2D, anisotropic.TEXTURE_MAX_ANISOTROPY_EXT, 8);
  return target;
}

/**
 * Moves the mesh under the viewer, and its texture coordinates with it.
 * @param {THREE.Mesh} mesh
 * @param {THREE.Vector3} viewer
 */
function centreOn(mesh, viewer) {
  const period = (SLOTS * PATCH) / PIXELS_PER_METRE;
  const { position, uv } = mesh.geometry.attributes;
  mesh.position.set(viewer.x, 0, viewer.z);
  for (let corner = 0; corner < uv.count; corner++) {
    const x = (viewer.x % period) + 2 * REACH * position.getX(corner);
    const z = (viewer.z % period) + 2 * REACH * position.getZ(corner);
    uv.setXY(corner, x / period, z / period);
  }
  uv.needsUpdate = true;
}

/**
 * Their columns and rows, the nearest first.
 * @param {THREE.Vector3} viewer
 */
function patchesAround(viewer) {
  const [x, y] = [viewer.x, viewer.z].map((metres) => (metres * PIXELS_PER_METRE) / PATCH);
  const [left, top] = [x, y].map((middle) => Math.round(middle - SLOTS / 2));
  /** @param {number[]} patch */
  const distance = ([column, row]) => Math.hypot(column + 0.5 - x, row + 0.5 - y);
  return Array.from({ length: SLOTS ** 2 }, (_, n) => [
    left + (n % SLOTS),
    top + Math.floor(n / SLOTS),
  ]).sort((a, b) => distance(a) - distance(b));
}

/** @param {number[]} patch */
function slotOf(patch) {
  return patch.map((index) => THREE.MathUtils.euclideanModulo(index, SLOTS));
}
