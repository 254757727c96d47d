// A compiled pair of shaders, whose uniforms are set by name.

/** @typedef {number | boolean | number[] | WebGLTexture} Uniform */

export class ShaderProgram {
  /**
   * A uniform block is bound to the point that its name ends in.
   * @param {WebGL2RenderingContext} gl
   * @param {string} vertex
   * @param {string} fragment
   */
  constructor(gl, vertex, fragment) {
    this.gl = gl;
    const program = (this.program = linkShaders(gl, vertex, fragment));
    for (
      let block = 0;
      block < gl.getProgramParameter(program, gl.ACTIVE_UNIFORM_BLOCKS);
      block++
    ) {
      const point = Number(gl.getActiveUniformBlockName(program, block)?.at(-1));
      gl.uniformBlockBinding(program, block, point);
    }
    /** @type {{name: string, type: number, location: WebGLUniformLocation}[]} */
    this.uniforms = [];
    for (let index = 0; index < gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS); index++) {
      const active = gl.getActiveUniform(program, index);
      const location = active && gl.getUniformLocation(program, active.name);
      if (location) {
        this.uniforms.push({ name: active.name.replace("[0]", ""), type: active.type, location });
      }
    }
  }

  /**
   * Textures take the units from 0 on.
   * @param {Record<string, Uniform>} values
   */
  use(values) {
    const gl = this.gl;
    let unit = 0;
    gl.useProgram(this.program);
    for (const { name, type, location } of this.uniforms) {
      const value = values[name];
      if (value === undefined) throw new Error(`the uniform ${name} has no value`);
      if (type === gl.SAMPLER_2D || type === gl.INT_SAMPLER_2D_ARRAY) {
        gl.activeTexture(gl.TEXTURE0 + unit);
        gl.bindTexture(type === gl.SAMPLER_2D ? gl.TEXTURE_2D : gl.TEXTURE_2D_ARRAY, value);
        gl.uniform1i(location, unit++);
      } else {
        setNumbers(gl, type, location, Array.isArray(value) ? value : [Number(value)]);
      }
    }
  }
}

/**
 * @param {WebGL2RenderingContext} gl
 * @param {number} type
 * @param {WebGLUniformLocation} location
 * @param {number[]} numbers
 */
function setNumbers(gl, type, location, numbers) {
  switch (type) {
    case gl.BOOL:
    case gl.INT:
      return gl.uniform1iv(location, numbers);
    case gl.INT_VEC2:
      return gl.uniform2iv(location, numbers);
    case gl.INT_VEC4:
      return gl.uniform4iv(location, numbers);
    case gl.UNSIGNED_INT:
      return gl.uniform1uiv(location, numbers);
    case gl.UNSIGNED_INT_VEC2:
      return gl.uniform2uiv(location, numbers);
    case gl.FLOAT:
      return gl.uniform1fv(location, numbers);
    case gl.FLOAT_VEC2:
      return gl.uniform2fv(location, numbers);
    case gl.FLOAT_VEC3:
      return gl.uniform3fv(location, numbers);
    default:
      return gl.uniform4fv(location, numbers);
  }
}

/**
 * @param {WebGL2RenderingContext} gl
 * @param {string} vertex
 * @param {string} fragment
 */
function linkShaders(gl, vertex, fragment) {
  const program = gl.createProgram();
  const shaders = [vertex, fragment].map((source, index) => {
    const shader = gl.createShader(index ? gl.FRAGMENT_SHADER : gl.VERTEX_SHADER);
    if (!shader) throw new Error("the WebGL2 context was lost");
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
    return shader;
  });
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
    const logs = [...shaders.map((one) => gl.getShaderInfoLog(one)), gl.getProgramInfoLog(program)];
    throw new Error(`the graphics driver refused a shader: ${logs.join(" ").trim()}`);
  }
  shaders.forEach((shader) => gl.deleteShader(shader));
  return program;
}
