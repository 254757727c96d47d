"""Build the pictures of docs/editing.md by its own commands, and the inputs that those need."""

import re
import shlex
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image, ImageDraw
from timing import EXEMPLARS

from fastgen.cli import main as run

DOCS, GAP = EXEMPLARS.parent.absolute(), 10


def write_inputs() -> None:
    guide = Image.new("RGB", (384, 256), "red")
    ImageDraw.Draw(guide).line([(-20, 50), (150, 90), (230, 180), (400, 200)], "blue", 105, "curve")
    guide.save(EXEMPLARS / "path.png", optimize=True)
    beds = Image.new("RGB", (512, 384), "grey")
    ImageDraw.Draw(beds).ellipse((110, 70, 400, 315), "green")
    beds.save(EXEMPLARS / "bed.png", optimize=True)
    mask = Image.new("1", (256, 256))
    ImageDraw.Draw(mask).ellipse((85, 80, 185, 160), 1)
    mask.save(EXEMPLARS / "hole.png")
    bands = [opened(EXEMPLARS / f"{name}.png") for name in ("floorboards", "paving")]
    boards = bands[0].transpose(Image.Transpose.ROTATE_90).crop((0, 0, 256, 32))
    strip = laid([boards], [bands[1].crop((0, 0, 256, 80))], [boards])
    strip.save(EXEMPLARS / "strip.png", optimize=True)


def opened(path: Path | str) -> Image.Image:
    with Image.open(path) as picture:
        return picture.convert("RGB")


def laid(*rows: list[Image.Image]) -> Image.Image:
    return Image.fromarray(np.vstack([np.hstack([np.asarray(one) for one in row]) for row in rows]))


def save(name: str, *pictures: Image.Image) -> None:
    size = sum(one.width + GAP for one in pictures) - GAP, max(one.height for one in pictures)
    sheet, left = Image.new("RGB", size, "white"), 0
    for picture in pictures:
        sheet.paste(picture, (left, (size[1] - picture.height) // 2))
        left += picture.width + GAP
    sheet.thumbnail((900, 900))
    sheet.save(DOCS / "images" / f"editing_{name}.jpg", quality=85)


def save_all() -> None:
    def given(name: str) -> Image.Image:
        return opened(DOCS / "exemplars" / f"{name}.png")

    def made(name: str) -> Image.Image:
        return opened(f"out/{name}.png")

    save("mend", made("plain"), made("mended"))
    save("tile", *(laid([one] * 2, [one] * 2) for one in (given("rock"), made("seamless"))))
    save(
        "fill",
        Image.composite(given("hole"), given("paving"), given("hole").convert("1")),
        made("filled"),
    )
    save("paint", given("path"), made("path"))
    save("steer", given("large/plants").reduce(2), given("bed"), made("bed"))
    a, b, c = (made(f"set/t_{seed}") for seed in range(3))
    save("joining", laid([a, b, c, a], [c, c, a, b]))
    save("trim", given("strip"), made("trim"))


def main() -> None:
    write_inputs()
    examples = re.findall(r"```sh\n(.*?)```", (DOCS / "editing.md").read_text(), re.DOTALL)
    with TemporaryDirectory() as folder, chdir(folder):
        Path("docs").symlink_to(DOCS)
        for line in "".join(examples).splitlines():
            if run(shlex.split(line)[1:]):
                raise SystemExit(f"failed: {line}")
        save_all()


if __name__ == "__main__":
    main()
