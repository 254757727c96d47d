// The sRGB curve, between pixel values and light.

vec3 toLight(vec3 value) {
  return mix(pow((value + 0.055) / 1.055, vec3(2.4)), value / 12.92, lessThan(value, vec3(0.04045)));
}

vec3 fromLight(vec3 light) {
  light = clamp(light, 1e-9, 1.0);
  vec3 curved = 1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055;
  return mix(curved, light * 12.92, lessThan(light, vec3(0.0031308)));
}
