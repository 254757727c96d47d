"""One fitting, from an exemplar and a recipe to a `Texture`. It needs no Lightning."""

import logging
import time

import torch
from torch import Tensor

from fastgen.core.allocator import release_freed_memory
from fastgen.core.interrupts import Interrupted, StopRequest
from fastgen.core.progress import progress_bar
from fastgen.draw.tensors.devices import announce
from fastgen.errors import FileError
from fastgen.learn.exemplar.compact import as_floats
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.features.build import standard_vgg
from fastgen.learn.features.vgg import VGG
from fastgen.learn.losses.gram_score import GramScore
from fastgen.learn.mosaic.balance import Balance
from fastgen.learn.mosaic.fit import fit_offsets
from fastgen.learn.mosaic.survey import Survey
from fastgen.learn.runs.files import Outputs, begin_run, log_lattice
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.provenance import texture_of
from fastgen.learn.runs.recipe import MosaicRecipe
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.texture import Texture

SHOWN_SIDE, SCORED_SIDE = 512, 256

log = logging.getLogger("fastgen")


def fit(
    exemplar: Exemplar, recipe: MosaicRecipe, device: torch.device, outputs: Outputs
) -> Texture:
    """Nothing is written before the end, so an interrupted fitting leaves all as it was."""
    outputs.check(recipe, exemplar)
    announce(device)
    start, network, steps = time.monotonic(), standard_vgg().to(device), recipe.mosaic.steps
    survey = Survey.of(exemplar, recipe, closing=False)
    log_lattice(survey.wrapping.lattice, recipe.generator)
    with progress_bar("Fitting", steps + 1, shown=outputs.progress) as bar:
        offsets = fit_offsets(survey, recipe.mosaic, network)
        balance, unevenness = Balance(offsets, recipe.seed), []
        bar.update()
        for _ in range(steps):
            unevenness.append(balance.step())
            bar.update()
    mosaic = Mosaic(survey.pixels(), offsets.tables, offsets.lattice)
    texture = texture_of(mosaic, exemplar, recipe, (steps, steps), time.monotonic() - start)
    release_freed_memory()
    with StopRequest() as stop:
        if outputs.model:
            texture.save(outputs.model)
        if outputs.folder and not stop.signal_number:
            try:
                begin_run(outputs, exemplar, recipe, resumed=False)
                _write_events(outputs.folder, exemplar, recipe, texture, unevenness, network)
            except FileError as error:
                log.warning("%s; the mosaic itself is whole", error)
    if stop.signal_number:
        saved = f"; {outputs.model} is saved" if outputs.model else ""
        raise Interrupted(f"stopped after fitting{saved}", stop.signal_number)
    return texture


def _write_events(
    folder: RunFolder,
    exemplar: Exemplar,
    recipe: MosaicRecipe,
    texture: Texture,
    unevenness: list[float],
    network: VGG,
) -> None:
    from fastgen.learn.runs.events import EventWriter  # TensorBoard is slow to import

    shown = as_floats(exemplar.pixels[:, :SHOWN_SIDE, :SHOWN_SIDE])
    sample, last = texture.sample(shown.shape[2], shown.shape[1]), len(unevenness)

    def scored(pixels: Tensor) -> Tensor:
        return as_rgb(pixels[: len(exemplar.colour), :SCORED_SIDE, :SCORED_SIDE]).to(network.device)

    writer = EventWriter(folder.path, recipe)
    for step, value in enumerate(unevenness, 1):
        writer.scalars({"unevenness": value}, step)
    gram = GramScore(scored(shown), network)(scored(sample)[None])
    writer.scalars({"validation/gram": gram.item()}, last)
    writer.maps("exemplar", shown, exemplar.maps, 0)
    writer.maps("sample", sample, exemplar.maps, last)
