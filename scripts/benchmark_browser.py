"""Draw calls and multiply-adds for a megapixel in a browser, counted in headless Chromium.

Draws are counted, not run, so no GPU is needed. Further models may be named on the command line.
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from timing import EXEMPLARS, LARGE

import fastgen

SIDE = 1024
COUNTER = Path(__file__).with_suffix(".js")


def textures() -> dict[str, fastgen.Texture]:
    found = {name: fastgen.load(name) for name in ("rock", "green_tiles", *sys.argv[1:])}
    # Their weights do not matter to their cost.
    train = partial(fastgen.train, steps=1, progress=False)
    found["ulyanov, fast"] = train(EXEMPLARS / "rock.png", model="ulyanov", config="fast")
    found |= {model: train(LARGE, model=model) for model in ("flow", "ulyanov")}
    found["mosaic"] = fastgen.train(LARGE, model="mosaic", progress=False)
    return found


def report(tab: Page, name: str, texture: fastgen.Texture, module: Path) -> None:
    texture.export(module)
    counts = tab.evaluate("(view) => countWork(...view)", [module.read_text(), SIDE])
    least = texture.info()["multiply_adds"] * SIDE**2
    print(f"{name}: {module.stat().st_size / 1e6:.2f} MB", end="")
    print(f", {least / 1e9:.1f} G multiply-adds without margins" if least else "")
    for way, (draws, multiply_adds) in counts.items():
        bound = "" if least else "at most "
        print(f"  {way}: {draws:,} draw calls, {bound}{multiply_adds / 1e9:.1f} G multiply-adds")


def main() -> None:
    models = textures()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        tab = browser.new_page()
        tab.add_script_tag(path=COUNTER)
        for name, texture in models.items():
            report(tab, name, texture, Path(folder) / "texture.mjs")


if __name__ == "__main__":
    main()
