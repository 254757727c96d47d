// Waves that bend each other, some photographs long, so that far ground is not of one tone.
vec2 broad = (position.xz + position.y * vec2(0.7, 0.4)) * scale.x + seed;
vec3 first = broad.x * vec3(1.53, -0.58, 0.23) + broad.y * vec3(1.18, 0.77, -0.28);
vec3 second = broad.x * vec3(-1.33, 0.73, 0.33) + broad.y * vec3(1.78, 0.48, 0.18);
vec3 both = first + second, apart = first - second;
vec3 waves = sin(first + 1.1 * sin(0.43 * second) + 1.3 * sin(0.17 * first));
waves += sin(second + 1.1 * sin(0.39 * first) + 1.3 * sin(0.19 * second));
waves += sin(0.83 * both + 1.2 * sin(0.31 * apart)) + sin(0.61 * apart + 1.2 * sin(0.23 * both));
waves *= 0.35;
float lighter = dot(waves, vec3(0.3, 0.5, 0.6));
colour = vec4(colour.rgb * exp2(variation * shaded * (lighter + waves.z * vec3(0.1, 0.0, -0.1))), 1.0);
