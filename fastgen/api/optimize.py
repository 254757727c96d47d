"""`fastgen.optimize`."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from torch import Tensor

from fastgen.allocator import reusing_memory
from fastgen.devices import choose_device
from fastgen.features.build import build_network
from fastgen.files import PathLike
from fastgen.images.exemplar import read_exemplar
from fastgen.images.maps import as_rgb
from fastgen.images.read import ImageSource, read_picture
from fastgen.images.sizes import check_size
from fastgen.images.write import ImageWriter
from fastgen.interrupts import Interrupted, StopRequest
from fastgen.iterative.reporting import reporting
from fastgen.iterative.synthesis import Synthesis
from fastgen.losses.joint import layers_by_term
from fastgen.recipe import load_recipe
from fastgen.run_folder import RunFolder

CONTENT_SIDE = 512

log = logging.getLogger("fastgen")


def optimize(
    exemplar: ImageSource,
    output: PathLike | None = None,
    *,
    size: int | tuple[int, int] | None = None,
    config: PathLike | None = None,
    steps: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    tile: bool = False,
    content: ImageSource | None = None,
    depth: int | None = None,
    run_dir: PathLike | None = None,
    device: str = "auto",
    progress: bool = True,
) -> Tensor:
    """Make one picture (C, H, W) in [0, 1] by optimising its pixels from noise.

    `size` is a side or (width, height); by default the exemplar's, or that of `content`, a
    picture whose layout the result takes. `config` and `settings` are as for `train`. TensorBoard
    events go to `run_dir`. Ctrl-C writes the best picture so far to `output`, then raises
    `KeyboardInterrupt`.
    """
    recipe = (
        load_recipe(config).changed(settings or {}).given(seed=seed, **{"optimize.steps": steps})
    )
    where = choose_device(device)
    texture = read_exemplar(exemplar, recipe.exemplar)
    layout = None
    if content is not None:
        layout = as_rgb(read_picture(content, shorter_side=None if size else CONTENT_SIDE).pixels)
    if size is None:
        height, width = (texture.pixels if layout is None else layout).shape[1:]
    else:
        width, height = check_size(*(size if isinstance(size, tuple | list) else (size, size)))
    synthesis = Synthesis(
        replace(texture, pixels=texture.pixels.to(where)),
        (height, width),
        recipe.optimize,
        recipe.loss,
        tile,
        None if layout is None else layout.to(where),
    )
    writer = ImageWriter(Path(output), width, height, texture.maps, depth) if output else None
    network = build_network(recipe.loss.network, as_rgb(texture.colour)).to(where)
    layers_by_term(recipe.loss, network)  # an unknown layer is refused before anything is written
    folder = RunFolder(Path(run_dir)) if run_dir else None
    if folder:
        folder.check_writable()
        log.info("Watch it with: %s", folder.tensorboard_command())

    total = recipe.optimize.steps * recipe.optimize.scales
    with StopRequest() as stop, reusing_memory():
        with reporting(texture, total, recipe.to_yaml(), folder, progress) as report:
            pixels = synthesis.run(network, recipe.seed, stop, report).cpu()
        if writer:
            writer.write(pixels)
    if stop.signal_number:
        kept = f"; {output} holds the best picture so far" if output else ""
        message = f"stopped at step {synthesis.evaluations} of {total}{kept}"
        raise Interrupted(message, stop.signal_number)
    return pixels
