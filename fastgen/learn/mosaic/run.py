"""One fitting, from an exemplar and a recipe to a `Texture`. It needs no Lightning."""

import time
from pathlib import Path

import torch
from torch import Tensor

from fastgen.core.progress import progress_bar
from fastgen.images.maps import as_rgb, channel_slices
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.features.build import standard_vgg
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.lattice.working_size import find_working_size
from fastgen.learn.losses.gram_score import GramScore
from fastgen.learn.mosaic.fit import fit_mosaic
from fastgen.learn.runs.files import begin_run, log_lattice
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.provenance import texture_of
from fastgen.learn.runs.recipe import Recipe
from fastgen.texture import Texture

SHOWN_SIDE, SCORED_SIDE = 512, 256


def fit(
    exemplar: Exemplar,
    recipe: Recipe,
    device: torch.device,
    output: Path | None,
    folder: RunFolder | None,
    progress: bool,
) -> Texture:
    """Nothing is written before the end, so an interrupted fitting leaves all as it was."""
    start, network, settings = time.monotonic(), standard_vgg().to(device), recipe.mosaic
    short, long = sorted(exemplar.pixels.shape[1:])
    size = round(recipe.exemplar.size * max(short / long, 0.5) ** 0.5)  # the area is what costs
    working = find_working_size(exemplar, size, recipe.generator.lattice)
    log_lattice(working.lattice and working.lattice.doubled(working.level), recipe)
    unevenness: list[float] = []
    with progress_bar("Fitting", settings.steps + 1, shown=progress) as bar:

        def report(uneven: float | None) -> None:
            unevenness.extend([] if uneven is None else [uneven])
            bar.update()

        mosaic = fit_mosaic(exemplar, working, settings, network, device, recipe.seed, report)
    steps = settings.steps, settings.steps
    texture = texture_of(mosaic, exemplar, recipe, steps, time.monotonic() - start)
    if output:
        texture.save(output)
    if folder:
        begin_run(folder, exemplar, recipe, afresh=True)
        folder.mark_begun()
        _write_events(folder, exemplar, recipe, texture, unevenness, network, device)
    return texture


def _write_events(
    folder: RunFolder,
    exemplar: Exemplar,
    recipe: Recipe,
    texture: Texture,
    unevenness: list[float],
    network: FeatureNetwork,
    device: torch.device,
) -> None:
    from torch.utils.tensorboard import SummaryWriter

    shown = exemplar.pixels[:, :SHOWN_SIDE, :SHOWN_SIDE]
    sample, last = texture.sample(shown.shape[2], shown.shape[1]), len(unevenness)

    def scored(pixels: Tensor) -> Tensor:
        return as_rgb(pixels[: len(exemplar.colour), :SCORED_SIDE, :SCORED_SIDE]).to(device)

    with SummaryWriter(str(folder.path)) as writer, torch.no_grad():
        writer.add_text("settings", f"```yaml\n{recipe.to_yaml()}```", 0)
        for step, value in enumerate(unevenness, 1):
            writer.add_scalar("unevenness", value, step)
        gram = GramScore(scored(shown), network)(scored(sample)[None])
        writer.add_scalar("validation/gram", gram.item(), last)
        for one, channels in channel_slices(exemplar.maps):
            writer.add_image(f"exemplar/{one.name}", as_rgb(shown[channels]), 0)
            writer.add_image(f"sample/{one.name}", as_rgb(sample[channels]), last)
