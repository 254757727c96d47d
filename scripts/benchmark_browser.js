// The part of benchmark_browser.py that runs in the browser. It reads each draw's size and uniforms.

/**
 * Draw calls and multiply-adds for a square, drawn in one call and in the page's patches.
 * @param {string} source of an exported module
 * @param {number} side
 */
window.countWork = async (source, side) => {
  const gl = document.createElement("canvas").getContext("webgl2");
  const module = await import(URL.createObjectURL(new Blob([source], { type: "text/javascript" })));
  const texture = await module.createTexture(gl);
  const targets = Object.fromEntries(texture.maps.map(({ name }) => [name, gl.createTexture()]));
  for (const target of Object.values(targets)) {
    gl.bindTexture(gl.TEXTURE_2D, target);
    gl.texStorage2D(gl.TEXTURE_2D, 1, gl.RGBA8, side, side);
  }
  const count = (step) => {
    const counts = [0, 0];
    gl.drawArrays = () => {
      const [, , width, height] = gl.getParameter(gl.VIEWPORT);
      counts[0]++;
      counts[1] += width * height * multiplyAddsOfCell(gl);
    };
    for (let y = 0; y < side; y += step) {
      for (let x = 0; x < side; x += step) texture.draw(targets, step, step, { origin: [x, y] });
    }
    return counts;
  };
  const work = { "in one call": count(side), "in the page's patches": count(texture.chunk) };
  texture.dispose();
  return work;
};

/**
 * Of a convolution, padding included; or of a mosaic's correction, if the cell is on a seam and all
 * its neighbours differ.
 * @param {WebGL2RenderingContext} gl
 */
function multiplyAddsOfCell(gl) {
  const program = gl.getParameter(gl.CURRENT_PROGRAM);
  const [taps, jumps] = ["tapCount", "jumpCount"].map((name) => {
    const location = gl.getUniformLocation(program, name);
    return location && gl.getUniform(program, location);
  });
  if (jumps !== null) return 400 * 32 + 9 * (1 + jumps) * 2 * 32;
  const layers = [0, 1, 2, 3].filter((index) => gl.getParameter(gl.DRAW_BUFFER0 + index));
  return 16 * (taps ?? 0) * layers.length;
}
