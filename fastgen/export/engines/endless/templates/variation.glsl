// Waves that bend each other, some photographs long, so that far ground is not of one tone.
vec2 broad = (position.xz + position.y * vec2(0.7, 0.4)) * scale.x + seed;
vec3 first = broad.x * vec3(1.53, -0.58, 0.23) + broad.y * vec3(1.18, 0.77, -0.28);
vec3 second = broad.x * vec3(-1.33, 0.73, 0.33) + broad.y * vec3(1.78, 0.48, 0.18);
vec3 waves = sin(first + 1.9 * sin(0.61 * second + 2.0 * sin(0.37 * first)));
waves *= sin(second + 1.7 * sin(0.53 * first + 2.0 * sin(0.29 * second)));
float lighter = dot(waves, vec3(0.3, 0.5, 0.6));
colour = vec4(colour.rgb * exp2(variation * shaded * (lighter + waves.z * vec3(0.1, 0.0, -0.1))), 1.0);
