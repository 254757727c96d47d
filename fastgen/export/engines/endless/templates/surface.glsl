// The world is right-handed, and y is up. Each side that the surface faces gets a projection.
vec3 position_dx = dFdx(position);
vec3 position_dy = dFdy(position);
vec3 sides = abs(facing);
sides = max(sides - 0.7 * max(sides.x, max(sides.y, sides.z)), 0.0);
sides /= sides.x + sides.y + sides.z;
${before}
vec3 tilt = vec3(0.0, 0.0, 0.0);
float total = 0.0;
while (dot(sides, sides) > 0.0) {
    float share = max(sides.x, max(sides.y, sides.z));
    vec3 axis = vec3(0.0, 0.0, 1.0);
    if (sides.x >= share) { axis = vec3(1.0, 0.0, 0.0); }
    if (sides.y >= share) { axis = vec3(0.0, 1.0, 0.0); }
    sides -= sides * axis;
    axis *= sign(facing);
    vec3 up = vec3(0.0, 1.0 - abs(axis.y), -axis.y);
    vec3 right = cross(up, axis);
    vec3 east = normalize(right - facing * dot(right, facing));
    vec3 north = cross(facing, east);
    vec2 at = vec2(dot(position, right), ${v}dot(position, up));
    vec2 dx = vec2(dot(position_dx, right), ${v}dot(position_dx, up));
    vec2 dy = vec2(dot(position_dy, right), ${v}dot(position_dy, up));
    ${layers}
    if (dot(sides, sides) <= 0.0) { break; }
}
tilt = normalize(tilt);
${after}
