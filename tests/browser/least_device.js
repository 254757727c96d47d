// Makes the browser a GPU with only what WebGL2 guarantees: no extension, and the least limits.
// Like an older iPhone, it draws only two targets of 128 bits at once.
// Going beyond them throws. `window.blockDraws` counts the draws that read uniform blocks.

{
  const gl = WebGL2RenderingContext.prototype;
  const LIMITS = new Map([
    [gl.MAX_TEXTURE_SIZE, 2048],
    [gl.MAX_ARRAY_TEXTURE_LAYERS, 256],
    [gl.MAX_DRAW_BUFFERS, 4],
    [gl.MAX_TEXTURE_IMAGE_UNITS, 16],
    [gl.MAX_UNIFORM_BLOCK_SIZE, 16384],
    [gl.MAX_FRAGMENT_UNIFORM_BLOCKS, 12],
    [gl.MAX_FRAGMENT_UNIFORM_VECTORS, 224],
  ]);

  function within(limit, ...values) {
    if (Math.max(...values) > LIMITS.get(limit)) {
      throw new Error(`${values} is over the guaranteed ${LIMITS.get(limit)}`);
    }
  }

  function after(name, check) {
    const original = gl[name];
    gl[name] = function (...values) {
      original.apply(this, values);
      check.apply(this, values);
    };
  }

  const { getParameter } = gl;
  gl.getParameter = function (name) {
    return LIMITS.get(name) ?? getParameter.call(this, name);
  };
  gl.getExtension = () => null;

  for (const name of ["texStorage2D", "texStorage3D", "texImage2D"]) {
    after(name, (_target, _levels, _format, width, height, layers) => {
      within(gl.MAX_TEXTURE_SIZE, width, height);
      within(gl.MAX_ARRAY_TEXTURE_LAYERS, layers ?? 1);
    });
  }
  after("drawBuffers", (buffers) => within(gl.MAX_DRAW_BUFFERS, buffers.length));
  after("activeTexture", (unit) => within(gl.MAX_TEXTURE_IMAGE_UNITS, unit - gl.TEXTURE0 + 1));

  function targetsOf(context) {
    const buffers = [0, 1, 2, 3].map((n) => getParameter.call(context, gl.DRAW_BUFFER0 + n));
    return buffers.filter((buffer) => buffer !== gl.NONE).length;
  }
  const { checkFramebufferStatus } = gl;
  gl.checkFramebufferStatus = function (target) {
    if (targetsOf(this) > 2) return gl.FRAMEBUFFER_UNSUPPORTED;
    return checkFramebufferStatus.call(this, target);
  };
  after("drawArrays", function () {
    if (targetsOf(this) > 2) throw new Error("over 256 bits a pixel");
  });

  const withBlocks = new Set();
  after("linkProgram", function (program) {
    const blocks = this.getProgramParameter(program, gl.ACTIVE_UNIFORM_BLOCKS);
    within(gl.MAX_FRAGMENT_UNIFORM_BLOCKS, blocks);
    for (let block = 0; block < blocks; block++) {
      const bytes = this.getActiveUniformBlockParameter(program, block, gl.UNIFORM_BLOCK_DATA_SIZE);
      within(gl.MAX_UNIFORM_BLOCK_SIZE, bytes);
      withBlocks.add(program);
    }
    let vectors = 0;
    for (let index = 0; index < this.getProgramParameter(program, gl.ACTIVE_UNIFORMS); index++) {
      const { name, size } = this.getActiveUniform(program, index);
      if (this.getUniformLocation(program, name)) vectors += size;
    }
    within(gl.MAX_FRAGMENT_UNIFORM_VECTORS, vectors);
  });

  window.blockDraws = 0;
  after("drawArrays", function () {
    window.blockDraws += withBlocks.has(this.getParameter(gl.CURRENT_PROGRAM));
  });
}
