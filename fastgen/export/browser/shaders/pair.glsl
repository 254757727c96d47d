// Two inputs, each with the position in it of the draw's first cell.

uniform isampler2DArray first, second;
uniform ivec2 firstShift, secondShift;
