// A Custom node holds the body of one function, so further functions live in a struct.
struct ${id}_Mosaic
{
    ${lookup}
};

${id}_Mosaic mosaic;
float shaded = 1.0;
${body}
return colour.rgb;
