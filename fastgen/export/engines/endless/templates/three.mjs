import * as THREE from "three";

/* global MOSAIC, PICTURES */

const CHUNKS =
  /#include <((?:|roughness|metalness|ao|emissive)map_fragment|normal_fragment_maps)>/g;
const READS = /texture2D\( (map|(?:normal|roughness|metalness|ao|emissive)Map), v\w+ \)/g;

/**
 * Gives a MeshStandardMaterial this endless texture. `scale` counts photographs for each unit of
 * UV. With `world`, the texture is laid from above, by world coordinates. All three are uniforms
 * in `material.userData.endless`.
 * @template {THREE.MeshStandardMaterial} Material
 * @param {Material} material
 */
export async function makeEndless(material, { scale = 1, seed = 0, world = false } = {}) {
  const { offsets, colour, normal, surface, emission } = Object.fromEntries(
    await Promise.all(Object.keys(PICTURES).map(async (key) => [key, await load(key)])),
  );
  Object.assign(
    material,
    { map: colour },
    normal && { normalMap: normal },
    surface && { aoMap: surface, roughnessMap: surface, metalnessMap: surface },
    surface && { roughness: 1, metalness: 1 },
    emission && { emissiveMap: emission, emissive: new THREE.Color("white") },
    MOSAIC.has_alpha && { alphaTest: 0.5 },
  );
  const uniforms = { scale: { value: scale }, seed: { value: seed }, world: { value: world } };
  material.userData.endless = uniforms;
  /** @param {THREE.Material} target */
  const patch = (target) => {
    const earlier = { patch: target.onBeforeCompile, key: target.customProgramCacheKey() };
    target.onBeforeCompile = (shader, renderer) => {
      earlier.patch.call(target, shader, renderer);
      shader.uniforms.endless_offsets = { value: offsets };
      for (const [key, uniform] of Object.entries(uniforms)) {
        shader.uniforms[`endless_${key}`] = uniform;
      }
      shader.vertexShader = patchedVertex(shader.vertexShader);
      shader.fragmentShader = patchedFragment(shader.fragmentShader);
    };
    target.customProgramCacheKey = () => earlier.key + MOSAIC.lookup.join();
    target.needsUpdate = true;
  };
  patch(material);
  patches.set(colour, patch);
  return material;
}

/** By the colour map. @type {WeakMap<THREE.Texture, (target: THREE.Material) => void>} */
const patches = new WeakMap();
// three.js casts a cut-out's shadow with a material of its own, and only this hook is given that.
if (MOSAIC.has_alpha) {
  const [earlier, patched] = [THREE.Mesh.prototype.onBeforeShadow, new WeakSet()];
  THREE.Mesh.prototype.onBeforeShadow = function (...given) {
    earlier.apply(this, given);
    const depth = /** @type {THREE.MeshDepthMaterial} */ (given[5]);
    const patch = depth.alphaTest > 0 && depth.map && patches.get(depth.map);
    if (!patch || patched.has(depth)) return;
    patched.add(depth);
    patch(depth);
  };
}

/** @param {string} key */
async function load(key) {
  // It makes an <img>. WebKit multiplies an ImageBitmap by its alpha, which would ruin the numbers.
  const texture = await new THREE.TextureLoader().loadAsync(PICTURES[key].href).catch(() => {
    throw new Error(`${PICTURES[key]} could not be loaded`);
  });
  if (key === "offsets") {
    texture.generateMipmaps = false;
    texture.minFilter = texture.magFilter = THREE.NearestFilter;
  } else {
    texture.wrapS = texture.wrapT = THREE.RepeatWrapping;
    texture.anisotropy = 8;
  }
  if (key === "colour" || key === "emission") texture.colorSpace = THREE.SRGBColorSpace;
  return texture;
}

/** The normal map's tangents follow vNormalMapUv. @param {string} code */
function patchedVertex(code) {
  const placing = `
    vec4 endless_position = vec4(transformed, 1.0);
    #ifdef USE_BATCHING
      endless_position = batchingMatrix * endless_position;
    #endif
    #ifdef USE_INSTANCING
      endless_position = instanceMatrix * endless_position;
    #endif
    if (endless_world) vMapUv = (modelMatrix * endless_position).xz * vec2(1.0, -1.0);
    vMapUv *= endless_scale;
    #ifdef USE_NORMALMAP
      vNormalMapUv = vMapUv;
    #endif`;
  const uniforms = "uniform bool endless_world;\nuniform float endless_scale;\n";
  return uniforms + code.replace("#include <project_vertex>", `$&${placing}`);
}

/** @param {string} code */
function patchedFragment(code) {
  const { name, lookup } = MOSAIC;
  const shared = "endless_offsets, endless_at, endless_bytes, endless_dx, endless_dy";
  const main = `
    uniform sampler2D endless_offsets;
    uniform float endless_seed;
    ${lookup.join("\n")}
    void main() {
      vec2 endless_dx = dFdx(vMapUv), endless_dy = dFdy(vMapUv);
      vec4 endless_at = ${name}_place(vMapUv, endless_seed);
      vec4 endless_bytes = ${name}_cell(endless_offsets, endless_at.xy);
      #ifdef USE_ROUGHNESSMAP
        vec4 endless_surface = ${name}_map(roughnessMap, ${shared}, 0.0);
      #endif`;
  /** @type {Record<string, string>} */
  const chunks = THREE.ShaderChunk;
  return code
    .replace("void main() {", main)
    .replace(CHUNKS, (_, chunk) => chunks[chunk])
    .replace(READS, (_, map) =>
      PICTURES.surface && /^(roughness|metalness|ao)/.test(map)
        ? "endless_surface"
        : `${name}_map(${map}, ${shared}, ${map === "map" ? "1.0" : "0.0"})`,
    );
}
