import * as THREE from "three";

/* global MOSAIC, PICTURES */

const CHUNKS =
  /#include <((?:|roughness|metalness|ao|emissive)map_fragment|normal_fragment_maps)>/g;
const READS = /texture2D\( (map|(?:normal|roughness|metalness|ao|emissive)Map), v\w+ \)/g;
// What stands in for each of the material's maps. Several exports blend theirs into these.
const STAND_INS = /** @type {Record<string, string>} */ ({
  map: "endless_colour",
  normalMap: "vec4(0.5 * endless_normal + 0.5, 1.0)",
  emissiveMap: "endless_emission",
});
const IS_TERRAIN = "splat" in PICTURES;

/**
 * Gives a MeshStandardMaterial this endless texture. `scale` counts photographs for each unit of
 * UV; a terrain takes a list, with a number for each layer. With `world`, the texture is laid by
 * world coordinates. `cover` is how much it hides an export that the material got before.
 * `variation` is the strength of a terrain's broad patches. All are uniforms in
 * `material.userData.endless`, as a terrain's `splat` texture is.
 * @template {THREE.MeshStandardMaterial} Material
 * @param {Material} material
 * @param {{scale?: number | number[], seed?: number, world?: boolean, cover?: number,
 *   variation?: number, splat?: THREE.Texture}} options
 */
export async function makeEndless(material, options = {}) {
  const { scale = IS_TERRAIN ? 0.5 : 1, seed = 0, world = IS_TERRAIN } = options;
  const { cover = 1, variation = 1 } = options;
  /** @type {Record<string, THREE.Texture>} */
  const pictures = Object.fromEntries(
    await Promise.all(Object.keys(PICTURES).map(async (key) => [key, await load(key)])),
  );
  const { colour = pictures.colour1, relief1, normal = relief1, surface = relief1 } = pictures;
  // These only switch on the parts of three.js's shader that read such maps.
  Object.assign(
    material,
    { map: colour },
    normal && { normalMap: normal },
    surface && { aoMap: surface, roughnessMap: surface, metalnessMap: surface },
    surface && { roughness: 1, metalness: 1 },
    pictures.emission && { emissiveMap: pictures.emission, emissive: new THREE.Color("white") },
    MOSAIC.has_alpha && { alphaTest: 0.5 },
  );
  const uniforms = {
    scale: { value: scale },
    seed: { value: seed },
    world: { value: world },
    cover: { value: cover },
    variation: { value: variation },
    splat: { value: options.splat ?? pictures.splat },
  };
  // Another export may have the same name.
  const id = `endless${(material.userData.exports = (material.userData.exports ?? 0) + 1)}`;
  material.userData.endless = uniforms;
  /** @param {THREE.Material} target */
  const patch = (target) => {
    const earlier = { patch: target.onBeforeCompile, key: target.customProgramCacheKey() };
    target.onBeforeCompile = (shader, renderer) => {
      earlier.patch.call(target, shader, renderer);
      for (const [key, value] of Object.entries(pictures)) {
        shader.uniforms[`${id}_${key}_texture`] = key === "splat" ? uniforms.splat : { value };
      }
      for (const [key, one] of Object.entries(uniforms)) shader.uniforms[`${id}_${key}`] = one;
      if (IS_TERRAIN) shader.uniforms[`${id}_scale`] = forEachLayer(uniforms.scale);
      if (!shader.fragmentShader.includes("endless_position")) prepare(shader);
      shader.fragmentShader = withLayers(shader.fragmentShader, id);
    };
    target.customProgramCacheKey = () => earlier.key + MOSAIC.lookup.join() + MOSAIC.kinds.join();
    target.needsUpdate = true;
  };
  patch(material);
  patches.set(colour, patch);
  return material;
}

/** @param {{value: number | number[]}} scale */
function forEachLayer(scale) {
  return {
    get value() {
      const scales = [scale.value].flat();
      return [0, 1, 2, 3].map((n) => scales[n] ?? scales[0]);
    },
  };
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
  if (key.startsWith("offsets")) {
    texture.generateMipmaps = false;
    texture.minFilter = texture.magFilter = THREE.NearestFilter;
  } else if (key !== "splat") {
    texture.wrapS = texture.wrapT = THREE.RepeatWrapping;
    texture.anisotropy = 8;
  }
  if (/^(colour|emission)/.test(key)) texture.colorSpace = THREE.SRGBColorSpace;
  return texture;
}

/** What all exports of one shader share. @param {THREE.WebGLProgramParametersWithUniforms} shader */
function prepare(shader) {
  const varyings = "varying vec3 endless_position, endless_facing;\n";
  const placing = `
    mat4 endless_matrix = modelMatrix;
    #ifdef USE_INSTANCING
      endless_matrix *= instanceMatrix;
    #endif
    #ifdef USE_BATCHING
      endless_matrix *= batchingMatrix;
    #endif
    endless_position = (endless_matrix * vec4(transformed, 1.0)).xyz;
    endless_facing = normal * inverse(mat3(endless_matrix));`;
  shader.vertexShader =
    varyings + shader.vertexShader.replace("#include <project_vertex>", `$&${placing}`);
  const main = `void main() {
    vec4 endless_colour = vec4(1.0), endless_surface = vec4(1.0, 1.0, 0.0, 1.0);
    vec4 endless_emission = vec4(0.0);
    vec3 endless_normal = vec3(0.0, 0.0, 1.0), endless_tilt = vec3(0.0);
    float endless_world = 0.0;
    // endless layers`;
  const turning = `
    #ifdef USE_NORMALMAP
      vec3 endless_seen = normalScale.x * mat3(viewMatrix) * endless_tilt;
      normal = normalize(mix(normal, nonPerturbedNormal, endless_world) + faceDirection * endless_seen);
    #endif`;
  /** @type {Record<string, string>} */
  const chunks = THREE.ShaderChunk;
  shader.fragmentShader = (varyings + shader.fragmentShader)
    .replace("void main() {", main)
    .replace("#include <normal_fragment_maps>", `$&${turning}`)
    .replace(CHUNKS, (_, chunk) => chunks[chunk])
    .replace(READS, (_, map) => STAND_INS[map] ?? "endless_surface");
}

/** @param {string} code @param {string} id */
function withLayers(code, id) {
  /** @param {string[]} lines */
  const own = (lines) =>
    lines
      .join("\n")
      .replace(
        RegExp(
          `\\b${MOSAIC.name}(\\d?_(wrap|stir|corner|place|cell|read|map|\\w+_texture))\\b`,
          "g",
        ),
        `${id}$1`,
      );
  /** @type {(kind: string, otherwise: string) => string} */
  const read = (kind, otherwise) => (MOSAIC.kinds.includes(kind) ? kind : otherwise);
  const scale = IS_TERRAIN ? "vec4" : "float";
  const declared = `
    uniform sampler2D ${Object.keys(PICTURES).map((key) => `${id}_${key}_texture`)};
    uniform ${scale} ${id}_scale;
    uniform float ${id}_seed, ${id}_cover, ${id}_variation;
    uniform bool ${id}_world;
    ${own(MOSAIC.lookup)}`;
  const matt = IS_TERRAIN ? "vec4(relief.rg, 0.0, 1.0)" : "vec4(1.0, 1.0, 0.0, 1.0)";
  const layers = `{
    ${scale} scale = ${id}_scale;
    float seed = ${id}_seed, variation = ${id}_variation, shaded = 1.0, world = float(${id}_world);
    vec3 position = ${id}_world ? endless_position : vec3(vMapUv.x, 0.0, -vMapUv.y);
    vec3 facing = ${id}_world ? normalize(endless_facing) : vec3(0.0, 1.0, 0.0);
    ${IS_TERRAIN ? `vec3 splat = texture2D(${id}_splat_texture, vMapUv).rgb;` : ""}
    ${own(MOSAIC.surface)}
    endless_colour = mix(endless_colour, colour, ${id}_cover);
    endless_surface = mix(endless_surface, ${read("surface", matt)}, ${id}_cover);
    endless_emission = mix(endless_emission, ${read("emission", "vec4(0.0)")}, ${id}_cover);
    endless_normal = mix(endless_normal, tilt.xzy * vec3(1.0, -1.0, 1.0), ${id}_cover);
    endless_tilt = mix(endless_tilt, world * (tilt - facing), ${id}_cover);
    endless_world = mix(endless_world, world, ${id}_cover);
  }`;
  return code
    .replace("void main() {", `${declared}\n$&`)
    .replace("// endless layers", `${layers}\n$&`);
}
