"""Encoders that take a picture as strips (rows, W, C) of uint8 or uint16, from the top down."""

import struct
import zlib
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

Strip = NDArray[Any]
STRIP_ROWS = 256


class Layout(NamedTuple):
    width: int
    height: int
    channels: int
    depth: int


class Encoder:
    """Every strip but the last has `STRIP_ROWS` rows."""

    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        self.file, self.layout = file, layout

    def add(self, strip: Strip) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Write what is still held back."""


class PngEncoder(Encoder):
    """By hand, because Pillow writes neither 16-bit colour nor a picture in pieces."""

    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        super().__init__(file, layout)
        # Run-length coding is several times faster, and texture holds few longer matches.
        self.compressor = zlib.compressobj(strategy=zlib.Z_RLE)
        colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[layout.channels]
        file.write(b"\x89PNG\r\n\x1a\n")
        header = layout.width, layout.height, layout.depth, colour_type
        self._chunk(b"IHDR", struct.pack(">IIBBxxx", *header))

    def _chunk(self, kind: bytes, body: bytes) -> None:
        self.file.write(struct.pack(">I", len(body)) + kind + body)
        self.file.write(struct.pack(">I", zlib.crc32(body, zlib.crc32(kind))))

    def add(self, strip: Strip) -> None:
        big_endian = np.ascontiguousarray(strip, strip.dtype.newbyteorder(">"))
        rows, pixel = big_endian.view(np.uint8).reshape(len(strip), -1), strip[0, 0].nbytes
        filtered = np.insert(rows, 0, 1, axis=1)  # filter 1: each byte less its left neighbour
        filtered[:, 1 + pixel :] -= rows[:, :-pixel]
        if compressed := self.compressor.compress(filtered.data):
            self._chunk(b"IDAT", compressed)

    def finish(self) -> None:
        self._chunk(b"IDAT", self.compressor.flush())
        self._chunk(b"IEND", b"")


class TiffEncoder(Encoder):
    """Uncompressed square tiles. tifffile lays out an empty file, which strips then fill."""

    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        import tifffile

        super().__init__(file, layout)
        width, height, channels, depth = layout
        tifffile.imwrite(
            file,
            shape=(height, width, channels) if channels > 1 else (height, width),
            dtype=f"uint{depth}",
            photometric="rgb" if channels >= 3 else "minisblack",
            planarconfig="contig" if channels > 1 else None,
            extrasamples=["unassalpha"] if channels in (2, 4) else None,
            tile=(STRIP_ROWS, STRIP_ROWS),
            bigtiff=(width + STRIP_ROWS) * (height + STRIP_ROWS) * channels * depth > 8 * 4e9,
            metadata=None,
        )
        file.seek(0)
        with tifffile.TiffFile(file) as empty:
            self.offsets = iter(empty.pages.first.dataoffsets)

    def add(self, strip: Strip) -> None:
        for left in range(0, self.layout.width, STRIP_ROWS):
            tile = strip[:, left : left + STRIP_ROWS]
            missing = [(0, STRIP_ROWS - side) for side in tile.shape[:2]]
            self.file.seek(next(self.offsets))
            self.file.write(np.pad(tile, [*missing, (0, 0)]).tobytes())


class _PillowEncoder(Encoder):
    """Lossy formats are encoded whole, so their strips are held until the end."""

    format: str

    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        super().__init__(file, layout)
        self.strips: list[Strip] = []

    def add(self, strip: Strip) -> None:
        self.strips.append(strip)

    def finish(self) -> None:
        from PIL import Image

        pixels = np.concatenate(self.strips)
        image = Image.fromarray(pixels[..., 0] if self.layout.channels == 1 else pixels)
        image.save(self.file, self.format, quality=95, subsampling=0)


class JpegEncoder(_PillowEncoder):
    format = "JPEG"


class WebpEncoder(_PillowEncoder):
    format = "WEBP"
