// A context in the middle of another program's work, with two textures for a module to draw into.

{
  const gl = (window.gl = document.createElement("canvas").getContext("webgl2"));
  const SIDE = 32;

  const allocated = (format) => {
    const texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texStorage2D(gl.TEXTURE_2D, 1, format, SIDE, SIDE);
    return texture;
  };
  window.targets = { colour: allocated(gl.SRGB8_ALPHA8), roughness: allocated(gl.RGBA8) };

  const SWITCHES = [gl.BLEND, gl.CULL_FACE, gl.DEPTH_TEST, gl.RASTERIZER_DISCARD, gl.SCISSOR_TEST];
  SWITCHES.forEach((capability) => gl.enable(capability));
  gl.cullFace(gl.FRONT_AND_BACK);
  gl.blendFunc(gl.ZERO, gl.ZERO);
  gl.scissor(0, 0, 1, 1);
  gl.viewport(1, 2, 3, 4);
  gl.colorMask(false, true, false, true);
  const PIXEL_STORE = [gl.UNPACK_FLIP_Y_WEBGL, gl.UNPACK_SKIP_ROWS, gl.PACK_SKIP_ROWS];
  PIXEL_STORE.forEach((name) => gl.pixelStorei(name, 1));
  gl.bindBuffer(gl.PIXEL_PACK_BUFFER, gl.createBuffer());
  gl.bindBuffer(gl.PIXEL_UNPACK_BUFFER, gl.createBuffer());
  gl.bindBufferRange(gl.UNIFORM_BUFFER, 0, gl.createBuffer(), 256, 64);
  gl.bindFramebuffer(gl.FRAMEBUFFER, gl.createFramebuffer());
  gl.bindVertexArray(gl.createVertexArray());
  gl.bindTexture(gl.TEXTURE_2D_ARRAY, gl.createTexture());
  gl.bindSampler(0, gl.createSampler());
  gl.activeTexture(gl.TEXTURE3);

  const objects = [];
  const named = (value) => {
    if (value === null || typeof value !== "object" || value.length) return String(value);
    if (!objects.includes(value)) objects.push(value);
    return `object ${objects.indexOf(value)}`;
  };

  window.stateOf = () => {
    const values = [
      ...SWITCHES,
      ...PIXEL_STORE,
      gl.ACTIVE_TEXTURE,
      gl.COLOR_WRITEMASK,
      gl.CURRENT_PROGRAM,
      gl.DRAW_FRAMEBUFFER_BINDING,
      gl.READ_FRAMEBUFFER_BINDING,
      gl.PIXEL_PACK_BUFFER_BINDING,
      gl.PIXEL_UNPACK_BUFFER_BINDING,
      gl.UNIFORM_BUFFER_BINDING,
      gl.VERTEX_ARRAY_BINDING,
      gl.VIEWPORT,
    ].map((name) => gl.getParameter(name));
    const active = gl.getParameter(gl.ACTIVE_TEXTURE);
    for (let unit = 0; unit < 16; unit++) {
      gl.activeTexture(gl.TEXTURE0 + unit);
      for (const name of [gl.TEXTURE_BINDING_2D, gl.TEXTURE_BINDING_2D_ARRAY, gl.SAMPLER_BINDING]) {
        values.push(gl.getParameter(name));
      }
      for (const name of [gl.UNIFORM_BUFFER_BINDING, gl.UNIFORM_BUFFER_START]) {
        values.push(gl.getIndexedParameter(name, unit));
      }
    }
    gl.activeTexture(active);
    return values.map(named);
  };

  window.texelsOf = (texture) => {
    const texels = new Uint8Array(4 * SIDE * SIDE);
    gl.bindBuffer(gl.PIXEL_PACK_BUFFER, null);
    gl.pixelStorei(gl.PACK_SKIP_ROWS, 0);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, texture, 0);
    gl.readPixels(0, 0, SIDE, SIDE, gl.RGBA, gl.UNSIGNED_BYTE, texels);
    return [...texels];
  };
}
