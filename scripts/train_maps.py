"""Trains the network that derives a material's maps, and scores it on materials that it never saw.

FOLDER holds a folder or an archive for each material, which needs colours and normals. A run that
was stopped carries on from its checkpoint. With --score, the weights are only scored.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
import torch.nn.functional as F
from maps_crops import COLOUR, ROUGHNESS, SLOPES, Material, exercise, lit, read_material, split
from pytorch_lightning.callbacks import ModelCheckpoint
from pytorch_lightning.loggers import TensorBoardLogger
from safetensors.torch import save
from scipy import ndimage
from torch import Tensor

from fastgen.core.allocator import keep_freed_memory
from fastgen.core.file_set import write_atomically
from fastgen.images.maps import Map
from fastgen.images.resample import reduced_size, resized_channel
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.material import exemplars_in
from fastgen.learn.maps.derive import with_derived_maps
from fastgen.learn.maps.network import MapsNetwork
from fastgen.learn.maps.relief import slopes_of
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.training.optimizers import make_optimizer, rate_share
from fastgen.learn.training.settings import Schedule

SCORED_SIDE, FLAT = 512, 0.03
SCORED = "normal", "roughness"
SAVED_EVERY = 500


class MapsModule(pl.LightningModule):
    """A batch is the number of its step, from which its crops follow."""

    def __init__(self, materials: list[Material], schedule: Schedule) -> None:
        super().__init__()
        self.materials, self.schedule, self.network = materials, schedule, MapsNetwork()
        self.network.initialise(torch.Generator().manual_seed(0))

    def train_dataloader(self) -> Iterable[int]:
        return range(SAVED_EVERY)

    def configure_optimizers(self) -> Any:
        return make_optimizer({self.network: self.schedule.learning_rate}, self.schedule)

    def training_step(self, _: int) -> Tensor:
        for group in self.trainer.optimizers[0].param_groups:
            group["lr"] = group["peak"] * rate_share(self.global_step, self.schedule)
        random = np.random.default_rng(self.global_step)
        crops = (exercise(self.materials, random) for _ in range(self.schedule.batch))
        colours, wanted, known = (
            torch.stack(one).to(self.device) for one in zip(*crops, strict=True)
        )
        errors = self.network.predicted(colours) - wanted
        # Broad slopes are gentle, and yet they are what makes a stone look round.
        terms = {
            name: _power(errors[:, :2], side).div(_power(wanted[:, :2], side) + floor).mean()
            for name, side, floor in (("slopes", 1, 0.015), ("broad_slopes", 8, 0.008))
        }
        terms["roughness"] = (known * errors[:, 2].abs().mean((1, 2))).mean()
        self.log_dict({f"loss/{name}": term for name, term in terms.items()}, batch_size=len(known))
        return sum(terms.values(), torch.zeros((), device=self.device))


def _power(maps: Tensor, side: int) -> Tensor:
    return F.avg_pool2d(maps, side).square().mean((1, 2, 3))


def report(learned: list[Material], held: list[Material], weights: Path) -> None:
    """The correlation of derived and true normals' x and y, beside that of brightness taken as
    height; and the roughness's mean error, beside that of the best constant."""
    rows, roughness, random = dict[str, list[tuple[float, float]]](), [], np.random.default_rng(0)
    for one in held:
        size = reduced_size(one.levels.shape[2], one.levels.shape[1], SCORED_SIDE)
        true = one.floats(
            torch.tensor(np.stack([resized_channel(c.numpy(), size) for c in one.levels]))
        )
        for name, colours in (("unlit", true[COLOUR]), ("lit", lit(true, random))):
            photograph = Exemplar(colours.clamp(0, 1), (Map(name="colour", channels=3, depth=8),))
            _, _, _, x, y, _, rough = with_derived_maps(photograph, 1, SCORED, weights).pixels
            grey = ndimage.gaussian_filter(colours.mean(0).numpy(), 1, mode="wrap")
            rivals = torch.stack([-x, y]), torch.from_numpy(slopes_of(grey))
            if true[SLOPES].std() >= FLAT:
                ours, theirs = (_correlation(rival, true[SLOPES]) for rival in rivals)
                rows.setdefault(name, []).append((ours, theirs))
        roughness += [
            torch.stack([rough, *true[ROUGHNESS]])[:, ::4, ::4].flatten(1)
        ] * one.has_roughness
    print(f"Learned from {len(learned)} materials, and held out {len(held)}.")
    for name, scores in rows.items():
        ours, theirs = np.mean(scores, 0)
        print(f"Slopes of {len(scores)}, {name}: {ours:.3f}; by brightness: {theirs:.3f}")
    if roughness:
        found, wanted = torch.cat(roughness, 1)
        ours, theirs = ((one - wanted).abs().mean().item() for one in (found, wanted.median()))
        print(f"Error of roughness: {ours:.3f}; of the best constant: {theirs:.3f}")


def _correlation(first: Tensor, second: Tensor) -> float:
    a, b = ((one - one.mean((1, 2), True)).ravel() for one in (first, second))
    return F.cosine_similarity(a, b, 0).item()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("-o", "--output", type=Path, required=True, help="a .safetensors file")
    parser.add_argument("--steps", type=int, default=15_000)
    parser.add_argument("--start", type=Path, help="weights to begin from, such as fastgen's own")
    parser.add_argument("--score", action="store_true")
    arguments = parser.parse_args()
    keep_freed_memory()
    found = map(read_material, exemplars_in(arguments.folder, True, False))
    learned, held = split([one for one in found if one])
    if not learned:
        parser.error(f"{arguments.folder} holds no materials with normals")
    if not arguments.score:
        schedule = Schedule(
            steps=arguments.steps, batch=4, learning_rate=0.006, momentum=0.9, warmup=50
        )
        module, run = MapsModule(learned, schedule), RunFolder.beside(arguments.output)
        if arguments.start:
            module.network.load_state_dict(MapsNetwork.read(arguments.start).state_dict())
        print("Watch it with:", run.tensorboard_command())
        pl.Trainer(
            devices=1,
            max_steps=schedule.steps,
            logger=TensorBoardLogger(run.path, "", ""),
            callbacks=ModelCheckpoint(run.path, run.checkpoint.stem, enable_version_counter=False),
        ).fit(module, ckpt_path=run.checkpoint if run.checkpoint.exists() else None)
        write_atomically(arguments.output, save(module.network.cpu().state_dict()))
    report(learned, held, arguments.output)


if __name__ == "__main__":
    main()
