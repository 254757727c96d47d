"""The parts of an exemplar that suit a part of a canvas (Kwatra et al. 2003, section 4)."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from fastgen.draw.canvas.atlas import Floats
from fastgen.draw.canvas.canvas import Part, picked
from fastgen.draw.canvas.description import UNIT, Description
from fastgen.draw.canvas.goals import Labels
from fastgen.model.lattice import Phases
from fastgen.model.windows import Indices, Points

STRIDE, CHANNELS = 2, 5  # in texels; of the description
STRIDED = np.s_[::STRIDE, ::STRIDE]
BARRED_COST, LABEL_GAIN, NEVER = 8.0, 3.0, 1e3
SUPPRESSED = 3  # candidates this near to a better one, in strides
NUDGED_CELLS = 400
OFF_LATTICE = 1.5  # a nudge must fit so much better, or noise alone would bend the joints
NUDGES = np.array([(x, y) for x in (0, -1, 1) for y in (0, -1, 1)])


class Query(NamedTuple):
    """Weights (h, w) that add up to 1, or to 0: on the cells of a `part` that a patch should
    `match`, and on those that it should `cover`. `costs` are added at the search's candidates."""

    part: Part
    match: Floats
    cover: Floats
    costs: Floats


class Search:
    """It scores all its `candidates` at once, as correlations by FFT. `anchor` is the canvas's."""

    def __init__(self, description: Description, anchor: Indices, labels: Labels | None) -> None:
        self.description, self.anchor, self.labels = description, anchor, labels
        self.picture, atlas = description.atlas.pictures[0], description.atlas
        self.phases = Phases(self.picture.lattice) if self.picture.lattice else None
        size, self.step = self.picture.size, STRIDE << atlas.level
        counts = np.maximum(np.rint(size / self.step), 1).astype(int)
        x, y = (
            (np.arange(n) * side + side // 2) // n for n, side in zip(counts, size, strict=True)
        )
        self.candidates = (np.stack(np.meshgrid(x, y), 2) + atlas.origins[0]).astype(np.int32)
        codes = self._codes(self.candidates) / UNIT
        self.barred = description.is_barred(self.candidates)
        edges = self.barred.copy()  # a window that wraps round the search's edge is broken there
        edges[:, [0, -1]] |= not self.picture.tiles[0]
        edges[[0, -1]] |= not self.picture.tiles[1]
        maps = [(codes * codes).sum(2), edges * BARRED_COST, *np.moveaxis(-2 * codes, 2, 0)]
        maps += list(np.moveaxis(LABEL_GAIN * labels.at(self.candidates), 2, 0)) if labels else []
        self.spectra = fft.rfft2(np.array(maps, np.float32))

    def _codes(self, positions: Points) -> Floats:
        return self.description.of(self.description.index(positions))[..., :CHANNELS]

    def rule_out(self, query: Query, positions: Points) -> None:
        """The candidates about these (N, 2)."""
        lines = self.candidates[:, 0, 1], self.candidates[0, :, 0]
        for position in self.description.atlas.wrapped(positions):
            y, x = (
                abs(line - at) <= SUPPRESSED * self.step
                for line, at in zip(lines, position[::-1], strict=True)
            )
            query.costs[np.ix_(y, x)] += NEVER / 2

    def offsets(self, query: Query, cell: tuple[int, int], count: int) -> Indices:
        """The best `count` (N, 2) that give the part's `cell` something to show."""
        middle = cell[0] // STRIDE, cell[1] // STRIDE
        own, at = self._codes(query.part.positions[STRIDED]), query.part.middles[STRIDED][middle]
        scores = np.roll(self._differences(query, own), middle, (0, 1))
        scores += query.costs + np.float32(NEVER) * self.barred
        if self.picture.is_ruled:
            scores += NEVER * self._astray(at)
        found = []
        for _ in range(count):
            y, x = divmod(int(scores.argmin()), scores.shape[1])
            found.append(self.candidates[y, x] - at)
            near = (slice(max(n - SUPPRESSED, 0), n + SUPPRESSED + 1) for n in (y, x))
            scores[*near] += NEVER / 2
        offsets = np.array(found, np.int64)
        if self.phases:
            offsets = self.anchor + self.phases.snap(offsets - self.anchor)
        if (fixed := self.picture.fixed_axis) is not None:
            side, start = self.picture.size[fixed], self.description.atlas.origins[0, fixed]
            offsets[:, fixed] = start + (at[fixed] + self.anchor[fixed] - start) % side - at[fixed]
        return self._nudged(offsets, query, own)

    def _differences(self, query: Query, own: Floats) -> Floats:
        """For the part's first cell at each candidate, less a constant."""
        (height, width), part = self.candidates.shape[:2], query.part
        match, cover = (one[STRIDED] * STRIDE**2 for one in (query.match, query.cover))
        templates = [match, cover, *np.moveaxis(own, 2, 0) * (match / UNIT)]
        if self.labels:
            wanted = picked(self.labels.wanted, part.cells)[STRIDED]
            templates += list(np.moveaxis(wanted, 2, 0) * cover)
        spectra = fft.fft(fft.rfft(np.array(templates, np.float32), width), height, 1)
        return np.asarray(fft.irfft2((spectra.conj() * self.spectra).sum(0), (height, width)))

    def _astray(self, at: Indices) -> Floats:
        """1 at candidates that are off the lattice or out of the trim's band, for a cell `at` these
        coordinates."""
        astray = np.zeros(self.candidates.shape[:2], bool)
        apart = self.candidates - (at + self.anchor)
        if self.phases:
            gaps = 2 * abs(self.phases.snap(apart) - apart) > self.step
            astray |= gaps[..., 0] | gaps[..., 1]
        if (fixed := self.picture.fixed_axis) is not None:
            astray |= (apart[..., fixed] + self.step // 2) % self.picture.size[fixed] > self.step
        return astray.astype(np.float32)

    def _nudged(self, offsets: Indices, query: Query, own: Floats) -> Indices:
        """To the pixel, by halving steps."""
        weights, fixed = query.match[STRIDED], self.picture.fixed_axis
        # Stable, or NumPy would order equal weights by the processor's vector instructions.
        heaviest = np.argsort(-weights, None, "stable")[: weights.size // 2 + 1]
        chosen = heaviest[:: weights.size // NUDGED_CELLS + 1]
        middles = query.part.middles[STRIDED].reshape(-1, 2)[chosen]
        own, weights = own.reshape(-1, CHANNELS)[chosen], weights.ravel()[chosen].repeat(CHANNELS)
        nudges = NUDGES if fixed is None else NUDGES[NUDGES[:, fixed] == 0]
        coarsest = max(self.description.atlas.level - 1, 0)
        for level in range(coarsest, self.description.level - 1, -1):
            tried = (offsets[:, None] + (nudges << level)).astype(np.int32)
            gaps = self._codes(tried[:, :, None] + middles) - own
            errors = (gaps * gaps).reshape(*tried.shape[:2], -1) @ weights
            errors[:, 1:] *= OFF_LATTICE if self.phases else 1
            offsets = tried[np.arange(len(tried)), errors.argmin(1)]
        return offsets
