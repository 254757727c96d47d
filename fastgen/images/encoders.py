"""Encoders that take a picture as strips (rows, W, C) of whole numbers or floats, from the top."""

import io
import struct
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from fastgen.images import srgb
from fastgen.images.maps import UNTAGGED, Tags

Strip = NDArray[Any]
STRIP_ROWS = 256
PENDING_BYTES = 2**25  # of a PNG's strips, that are compressed while the next are drawn


class Layout(NamedTuple):
    """`data` is anything but colours to look at. Samples have `depth` bits, and may be `floats`."""

    width: int
    height: int
    channels: int
    depth: int
    data: bool = False
    floats: bool = False
    tags: Tags = UNTAGGED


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
        # Four times as fast as zlib at its fastest, and texture comes out as small.
        self.compressor = isal_zlib.compressobj(1)
        self.worker, self.pending = ThreadPoolExecutor(1), deque[Future[bytes]]()
        colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[layout.channels]
        file.write(b"\x89PNG\r\n\x1a\n")
        header = layout.width, layout.height, layout.depth, colour_type
        self._chunk(b"IHDR", struct.pack(">IIBBxxx", *header))
        profile, dpi = layout.tags
        if profile:
            self._chunk(b"iCCP", b"ICC profile\0\0" + isal_zlib.compress(profile))
        if dpi:  # in pixels a metre
            self._chunk(b"pHYs", struct.pack(">IIB", *(round(one / 0.0254) for one in dpi), 1))

    def _chunk(self, kind: bytes, body: bytes) -> None:
        self.file.write(struct.pack(">I", len(body)) + kind)
        self.file.write(body)
        self.file.write(struct.pack(">I", isal_zlib.crc32(body, isal_zlib.crc32(kind))))

    def add(self, strip: Strip) -> None:
        big_endian = np.ascontiguousarray(strip, strip.dtype.newbyteorder(">"))
        rows, pixel = big_endian.view(np.uint8).reshape(len(strip), -1), strip[0, 0].nbytes
        filtered = np.insert(rows, 0, 1, axis=1)  # filter 1: each byte less its left neighbour
        filtered[:, 1 + pixel :] -= rows[:, :-pixel]
        self.pending.append(self.worker.submit(self.compressor.compress, filtered.data))
        self._write_all_but(PENDING_BYTES // filtered.nbytes)

    def _write_all_but(self, count: int) -> None:
        while len(self.pending) > count:
            if compressed := self.pending.popleft().result():
                self._chunk(b"IDAT", compressed)

    def finish(self) -> None:
        self._write_all_but(0)
        self.worker.shutdown()
        self._chunk(b"IDAT", self.compressor.flush())
        self._chunk(b"IEND", b"")


class TiffEncoder(Encoder):
    """Uncompressed. tifffile lays out an empty file, which strips then fill."""

    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        import tifffile

        super().__init__(file, layout)
        width, height, channels, depth = layout[:4]
        pixels = tifffile.imwrite(
            file,
            shape=(height, width, channels) if channels > 1 else (height, width),
            dtype=f"float{depth}" if layout.floats else f"uint{depth}",
            photometric="rgb" if channels >= 3 else "minisblack",
            planarconfig="contig" if channels > 1 else None,
            extrasamples=["unassalpha"] if channels in (2, 4) else None,
            rowsperstrip=STRIP_ROWS,
            returnoffset=True,
            metadata=None,
            iccprofile=layout.tags.profile,
            resolution=layout.tags.dpi,
        )
        assert pixels
        file.seek(pixels[0])

    def add(self, strip: Strip) -> None:
        self.file.write(strip.tobytes())


class _WholeEncoder(Encoder):
    """For libraries that take a picture whole, so its strips are held until the end."""

    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        super().__init__(file, layout)
        self.strips: list[Strip] = []

    def add(self, strip: Strip) -> None:
        self.strips.append(strip)

    def pixels(self) -> Strip:
        whole, self.strips = np.concatenate(self.strips), []
        return whole

    def save(self, kind: str, mode: str | None = None, **options: Any) -> None:
        from PIL import Image
        from PIL.ExifTags import Base

        pixels = self.pixels()
        image = Image.fromarray(pixels[..., 0] if self.layout.channels == 1 else pixels)
        (profile, dpi), exif = self.layout.tags, Image.Exif()
        if dpi:  # WebP has it only in EXIF
            exif.update(
                {Base.XResolution: dpi[0], Base.YResolution: dpi[1], Base.ResolutionUnit: 2}
            )
            options |= {"dpi": dpi, "exif": exif}
        options["icc_profile"] = profile
        (image.convert(mode) if mode else image).save(self.file, kind, **options)


class JpegEncoder(_WholeEncoder):
    def finish(self) -> None:
        self.save("JPEG", quality=100 if self.layout.data else 95, subsampling=0)


class WebpEncoder(_WholeEncoder):
    def finish(self) -> None:
        if self.layout.data:  # `exact` keeps the values where alpha is 0
            self.save("WEBP", lossless=True, exact=True)
        else:
            self.save("WEBP", quality=95)


class TgaEncoder(_WholeEncoder):
    def finish(self) -> None:
        self.save("TGA", "RGBA" if self.layout.channels == 2 else None)  # few read grey and alpha


class DdsEncoder(_WholeEncoder):
    """Uncompressed. Grey becomes RGB, since Pillow's masks for it lie outside the pixel."""

    def finish(self) -> None:
        self.save("DDS", "RGBA" if self.layout.channels in (2, 4) else "RGB")


class ExrEncoder(_WholeEncoder):
    """Colours become linear and are multiplied by their alpha, as the format asks."""

    def add(self, strip: Strip) -> None:
        if not self.layout.data:
            colours, alpha = np.split(strip, [1 if self.layout.channels < 3 else 3], axis=2)
            light = srgb.to_light(colours) * (alpha if alpha.size else 1)
            strip = np.concatenate([light, alpha], axis=2)
        super().add(strip.astype(f"float{self.layout.depth}"))

    def finish(self) -> None:
        import OpenEXR

        names, pixels = ("Y", "YA", "RGB", "RGBA")[self.layout.channels - 1], self.pixels()
        channels = {name: np.ascontiguousarray(pixels[..., i]) for i, name in enumerate(names)}
        header = {"type": OpenEXR.scanlineimage, "compression": OpenEXR.ZIP_COMPRESSION}
        # In memory, since OpenEXR would turn a full disk's error into one of its own.
        OpenEXR.File(header, channels).write(content := io.BytesIO())
        self.file.write(content.getbuffer())
