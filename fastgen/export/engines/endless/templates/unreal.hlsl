// A Custom node holds the body of one function, so further functions live in a struct.
struct ${id}_Mosaic
{
${lookup}
};

${id}_Mosaic mosaic;
float shaded = 1.0;
float2 uv = UV * Scale;
float2 dx = ddx(uv);
float2 dy = ddy(uv);
float4 place = mosaic.${id}_place(uv, Seed);
float4 cell = mosaic.${id}_cell(Offsets, place.xy);
${body}
return colour.rgb;
