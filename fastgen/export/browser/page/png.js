// A PNG written strip by strip. A canvas could not: it limits the size, has 8 bits, and loses the
// colours of transparent pixels.

/** @import { MapInfo } from "../linked.js" */

const SIGNATURE = new Uint8Array([137, 80, 78, 71, 13, 10, 26, 10]);
// By the number of channels.
const COLOUR_TYPES = [NaN, 0, 4, 2, 6];
const SUB_FILTER = 1;
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/**
 * @param {string} type
 * @param {Uint8Array} content
 */
function pngChunk(type, content) {
  const bytes = new Uint8Array(content.length + 12);
  const words = new DataView(bytes.buffer);
  words.setUint32(0, content.length);
  bytes.set(new TextEncoder().encode(type), 4);
  bytes.set(content, 8);
  let crc = -1;
  for (let i = 4; i < bytes.length - 4; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  words.setInt32(bytes.length - 4, ~crc);
  return bytes;
}

export class PngWriter {
  /**
   * @param {number} width
   * @param {number} height
   * @param {MapInfo} map
   */
  constructor(width, height, map) {
    this.width = width;
    this.map = map;
    const header = new DataView(new ArrayBuffer(13));
    header.setUint32(0, width);
    header.setUint32(4, height);
    header.setUint8(8, map.depth);
    header.setUint8(9, COLOUR_TYPES[map.channels]);
    const deflate = new CompressionStream("deflate");
    const file = deflate.readable.pipeThrough(
      new TransformStream({
        start(output) {
          output.enqueue(SIGNATURE);
          output.enqueue(pngChunk("IHDR", new Uint8Array(header.buffer)));
        },
        transform: (deflated, output) => output.enqueue(pngChunk("IDAT", deflated)),
        flush: (output) => output.enqueue(pngChunk("IEND", new Uint8Array())),
      }),
    );
    this.rows = deflate.writable.getWriter();
    this.file = new Response(file, { headers: { "Content-Type": "image/png" } }).blob();
  }

  /** @param {Float32Array} strip the next rows (C, rows, W), in [0, 1] */
  async add(strip) {
    const [{ channels, depth }, width] = [this.map, this.width];
    const [height, step] = [strip.length / channels / width, (channels * depth) / 8];
    const bytes = new Uint8Array(height * (1 + width * step));
    for (let y = 0, at = 0; y < height; y++) {
      bytes[at++] = SUB_FILTER;
      for (let x = 0; x < width; x++) {
        for (let channel = 0; channel < channels; channel++) {
          const level = Math.round(strip[(channel * height + y) * width + x] * (2 ** depth - 1));
          if (depth === 16) bytes[at++] = level >> 8;
          bytes[at++] = level;
        }
      }
      for (let i = at - 1; i >= at - (width - 1) * step; i--) bytes[i] -= bytes[i - step];
    }
    await this.rows.write(bytes);
  }

  async finish() {
    await this.rows.close();
    return this.file;
  }
}
