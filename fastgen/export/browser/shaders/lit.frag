#version 300 es
// A patch of a material under one lamp: Lambert's diffuse term, and GGX highlights.

precision highp float;

#include "backdrop.glsl"
#include "patch.glsl"
#include "srgb.glsl"

const float AMBIENT = 0.16, POWER = 1.25;
const float RELIEF = 12.0; // the pixels from the lowest height to the highest

// A quantity is `dot(texture, channel) + base`, so that one without a map is a constant.
uniform sampler2D colourMap, normalMap, emissionMap;
uniform sampler2D roughnessMap, metallicMap, aoMap, specularMap, heightMap, opacityMap;
uniform vec4 roughnessChannel, metallicChannel, aoChannel, specularChannel, heightChannel;
uniform vec4 opacityChannel;
uniform float roughnessBase, metallicBase, aoBase, specularBase, opacityBase;
uniform float greenDown; // 1 or -1 by the normal map's convention; 0 without one
uniform bool glows;
uniform vec3 lamp; // in the canvas's pixels, with y down
out vec4 shown;

float quantity(sampler2D map, vec4 channel, vec2 at) {
  return dot(texture(map, at), channel);
}

// Between two points that are kept inside the patch.
float slope(vec2 spot, vec2 along) {
  vec2 size = vec2(textureSize(heightMap, 0));
  vec2 from = max(spot * size - along, 0.5), to = min(spot * size + along, size - 0.5);
  float rise = quantity(heightMap, heightChannel, to / size) -
    quantity(heightMap, heightChannel, from / size);
  return RELIEF * rise / max(dot(to - from, along), 0.5);
}

vec3 surfaceNormal(vec2 spot) {
  if (greenDown == 0.0) {
    return normalize(vec3(-slope(spot, vec2(1, 0)), -slope(spot, vec2(0, 1)), 1.0));
  }
  return normalize((2.0 * texture(normalMap, spot).rgb - 1.0) * vec3(1.0, greenDown, 1.0));
}

void main() {
  vec2 spot = spotInPatch(), pixel = pixelOnCanvas();
  vec3 colour = toLight(texture(colourMap, spot).rgb), normal = surfaceNormal(spot);
  float roughness = max(quantity(roughnessMap, roughnessChannel, spot) + roughnessBase, 0.12);
  float metallic = quantity(metallicMap, metallicChannel, spot) + metallicBase;
  float ao = quantity(aoMap, aoChannel, spot) + aoBase;
  float specular = quantity(specularMap, specularChannel, spot) + specularBase;

  // The viewer looks straight down, from far away.
  vec3 toLamp = normalize(lamp - vec3(pixel, 0.0)), halfway = normalize(toLamp + vec3(0, 0, 1));
  float facing = max(dot(normal, toLamp), 0.0), mirrored = max(dot(normal, halfway), 0.0);
  float width = pow(roughness, 4.0);
  float spread = width / pow(mirrored * mirrored * (width - 1.0) + 1.0, 2.0);
  float visible = 0.25 / (halfway.z * halfway.z); // Kelemen's approximation
  vec3 highlight = mix(vec3(0.08 * specular), colour, metallic) * spread * visible;

  vec3 light = (colour * (1.0 - metallic) + highlight) * facing * POWER * toLamp.z;
  light += AMBIENT * ao * colour;
  if (glows) light += toLight(texture(emissionMap, spot).rgb);
  shown = overChecks(fromLight(light), quantity(opacityMap, opacityChannel, spot) + opacityBase);
}
