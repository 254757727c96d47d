if (${painted} > 0.004) {
    vec2 own_dx = dx * ${scale};
    vec2 own_dy = dy * ${scale};
    vec4 place = ${id}_place(at * ${scale}, seed);
    vec4 cell = ${id}_cell(${offsets}, place.xy);
    ${reads}
    float weight = ${weight};
    vec3 bent = ${bent};
    tilt += weight * (east * bent.x + north * bent.y + facing * bent.z);
    total += weight;
    ${sums}
}
