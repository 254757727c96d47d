"""`fastgen.optimize`."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from torch import Tensor

from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, paths_among
from fastgen.core.interrupts import Interrupted, StopRequest
from fastgen.draw.tensors.devices import choose_device
from fastgen.images.read import ImageSource
from fastgen.images.sizes import Size, sides_of
from fastgen.images.write import Destination, ImageWriter
from fastgen.learn.exemplar.exemplar import MIN_SIDE, Resolution, read_exemplar
from fastgen.learn.exemplar.pictures import as_rgb, read_picture
from fastgen.learn.features.build import build_network
from fastgen.learn.iterative.synthesis import MAX_PIXELS, Synthesis
from fastgen.learn.lattice.working_size import nearest_level
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe_files import optimize_recipe
from fastgen.learn.runs.settings.optimize import MAX_SCALES

CONTENT_SIDE = 512

log = logging.getLogger("fastgen")


def optimize(
    exemplar: ImageSource,
    output: PathLike | None = None,
    *,
    size: Size | None = None,
    config: PathLike | None = None,
    steps: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    resolution: Resolution | None = None,
    tile: bool = False,
    content: ImageSource | None = None,
    depth: int | None = None,
    run_dir: PathLike | None = None,
    device: str = "auto",
    progress: bool = True,
) -> Tensor:
    """Make one picture (C, H, W) in [0, 1] by optimising its pixels from noise.

    `size` is a side or (width, height); by default the exemplar's, or that of `content`, a
    picture whose layout the result takes. `config`, `settings` and `resolution` are as for `train`;
    with a resolution the picture grows from the working size, coarse to fine. TensorBoard
    events go to `run_dir`. Ctrl-C writes the best picture so far to `output`, then raises
    `KeyboardInterrupt`.
    """
    given = {"seed": seed, "optimize.steps": steps, "exemplar.resolution": resolution}
    recipe = optimize_recipe(config, settings, **given)
    where = choose_device(device)
    texture = read_exemplar(exemplar, recipe.exemplar)
    layout = None
    if content is not None:
        layout = as_rgb(read_picture(content, shorter_side=None if size else CONTENT_SIDE)).to(
            where
        )
    if size is None:
        height, width = (texture.pixels if layout is None else layout).shape[1:]
        if recipe.exemplar.resolution and height * width > MAX_PIXELS:
            height, width = (min(side, math.isqrt(MAX_PIXELS)) for side in (height, width))
            log.info("The picture will be %dx%d, since optimize draws no more.", width, height)
    else:
        width, height = sides_of(size)
    if recipe.exemplar.resolution and recipe.optimize.scales is None:
        # From the working size up, unless the picture would be too small there.
        most = min((min(width, height) // MIN_SIDE).bit_length(), MAX_SCALES)
        scales = min(nearest_level(texture, recipe.exemplar.size) + 1, max(most, 1))
        recipe = recipe.changed({"optimize.scales": scales})
    moved = replace(texture, pixels=texture.pixels.to(where))
    synthesis = Synthesis(moved, (height, width), recipe, tile, layout)
    files = FileSet([*texture.sources, *paths_among(content, config)])
    to = Destination(Path(output), width, height, depth, files) if output else None
    writer = ImageWriter(to, texture.maps) if to else None
    network = build_network(recipe.loss.network, as_rgb(texture.colour)).to(where)
    recipe.loss.layers(network)  # an unknown layer is refused before anything is written
    folder = RunFolder(Path(run_dir)) if run_dir else None
    if folder:
        folder.check_writable()
        log.info("Watch it with: %s", folder.tensorboard_command())

    with StopRequest() as stop:
        pixels = synthesis.run(network, stop, folder, progress).cpu()
        if writer:
            writer.write(pixels.numpy())
    if stop.signal_number:
        kept = f"; {output} holds the best picture so far" if output else ""
        message = f"stopped at step {synthesis.evaluations} of {sum(synthesis.steps)}{kept}"
        raise Interrupted(message, stop.signal_number)
    return pixels
