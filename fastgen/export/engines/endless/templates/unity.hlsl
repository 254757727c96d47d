#ifndef FASTGEN_${id}_INCLUDED
#define FASTGEN_${id}_INCLUDED

${lookup}
void ${id}_float(
    float2 UV,
    float Scale,
    float Seed,
    UnityTexture2D Offsets,
    ${parameters})
{
#ifdef UNITY_COLORSPACE_GAMMA
    float shaded = 1.0 / 2.2;
#else
    float shaded = 1.0;
#endif
    float2 uv = UV * Scale;
    float2 dx = ddx(uv);
    float2 dy = ddy(uv);
    float4 place = ${id}_place(uv, Seed);
    float4 cell = ${id}_cell(Offsets.tex, place.xy);
    ${body}
}

#endif
