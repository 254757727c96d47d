// A meadow with a cliff and a path, in a terrain of three mosaics: soil, rock and paving.

import * as THREE from "three";
import { makeEndless } from "terrain";

export const SIDE = 240; // in metres
const [SQUARES, SPLAT_SIDE, CLIFF_HEIGHT] = [240, 512, 9];

/** The ground's height. @param {number} x @param {number} z */
export function heightAt(x, z) {
  const edge = -14 + 5 * Math.sin(x / 11) + 1.5 * Math.sin(x / 3.1);
  const cliff = CLIFF_HEIGHT * THREE.MathUtils.smoothstep(edge - z, 0, 4);
  return cliff + 0.8 * Math.sin(x / 9) * Math.sin(z / 7);
}

export async function createGround() {
  const geometry = new THREE.PlaneGeometry(SIDE, SIDE, SQUARES, SQUARES).rotateX(-Math.PI / 2);
  const { position } = geometry.attributes;
  for (let n = 0; n < position.count; n++) {
    position.setY(n, heightAt(position.getX(n), position.getZ(n)));
  }
  geometry.computeVertexNormals();
  const options = { scale: [0.4, 0.15, 0.6], splat: splatMap() };
  return new THREE.Mesh(geometry, await makeEndless(new THREE.MeshStandardMaterial(), options));
}

/** Green, the second layer, where it is steep; and blue along the path. */
function splatMap() {
  const { smoothstep } = THREE.MathUtils;
  const bytes = new Uint8Array(4 * SPLAT_SIDE ** 2);
  for (let n = 0; n < SPLAT_SIDE ** 2; n++) {
    const x = SIDE * (((n % SPLAT_SIDE) + 0.5) / SPLAT_SIDE - 0.5);
    const z = SIDE * (0.5 - (Math.floor(n / SPLAT_SIDE) + 0.5) / SPLAT_SIDE);
    const rock = smoothstep(Math.abs(heightAt(x, z + 1) - heightAt(x, z - 1)), 0.2, 2);
    const path = 1 - smoothstep(Math.abs(z + 2 - 3 * Math.sin(x / 8)), 0.3, 2.2);
    bytes.set([0, 255 * rock, 255 * path * (1 - rock), 255], 4 * n);
  }
  const texture = new THREE.DataTexture(bytes, SPLAT_SIDE, SPLAT_SIDE);
  texture.minFilter = texture.magFilter = THREE.LinearFilter;
  texture.needsUpdate = true;
  return texture;
}
