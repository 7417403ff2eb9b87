"""Which paths are simulated, and work on them a block at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeVar

import numpy as np

from modelcap.arrays import Floats, Ints, Keys
from modelcap.hedging.importance import Selection
from modelcap.kernels.random import path_keys
from modelcap.measures.strata import Strata
from modelcap.models.dynamics import Dynamics
from modelcap.parallel import map_parts

Answer = TypeVar("Answer")

BLOCK = 1024  # paths


class Purpose(IntEnum):
    """Each has random numbers of its own."""

    MEASURE = 0
    CHOOSE_HEDGE = 1
    FLOOR = 2


@dataclass(frozen=True)
class Block:
    model: Dynamics
    paths: Ints  # numbered over all the strata
    keys: Keys
    boosts: Floats  # the paths' relative weights


@dataclass(frozen=True)
class Sample:
    """Which paths are simulated: a stratum of them for each market model."""

    strata: Strata  # without the boosts, which only the blocks know
    models: Sequence[Dynamics]
    seed: int
    purpose: Purpose
    selections: Mapping[int, Selection] = field(default_factory=dict)  # by stratum

    def blocks(self, only: Ints | None = None) -> list[tuple[int, Ints | range]]:
        """Strata and paths; all of them, or only some, which must be in order."""
        found: list[tuple[int, Ints | range]] = []
        for stratum, start in enumerate(self.strata.starts):
            end = start + self.strata.counts[stratum]
            paths: Ints | range = range(start, end)
            if only is not None:
                paths = only[np.searchsorted(only, start) : np.searchsorted(only, end)]
            found += [(stratum, paths[i : i + BLOCK]) for i in range(0, len(paths), BLOCK)]
        return found

    def block(self, stratum: int, numbers: Ints | range) -> Block:
        paths = np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers
        stream = self.purpose * 2**32 + stratum
        model, boosts = self.models[stratum], np.ones(len(paths))
        keys = path_keys(self.seed, stream, paths - self.strata.starts[stratum])
        if stratum in self.selections:
            keys, boosts = self.selections[stratum].choose(model, keys)
        return Block(model, paths, keys, boosts)


def over_blocks(
    sample: Sample,
    work: Callable[[Block], Answer],
    progress: Callable[[float], None],
    only: Ints | None = None,
) -> Iterator[tuple[int, Answer]]:
    """Each block's stratum and answer, in order."""
    parts = sample.blocks(only)
    answers = map_parts(lambda part: work(sample.block(*part)), parts, progress)
    return zip((stratum for stratum, _ in parts), answers, strict=True)


def gather(
    sample: Sample, work: Callable[[Block], Floats], progress: Callable[[float], None]
) -> tuple[Floats, Strata]:
    """Answers [row, path] for blocks, joined into one for the whole sample, and their weights."""
    joined, done, strata = np.empty(0), 0, sample.strata
    for _, rows in over_blocks(sample, lambda b: np.vstack([work(b), b.boosts]), progress):
        if not done:
            joined = np.empty((len(rows), len(strata.weights)))
        joined[:, done : done + rows.shape[1]] = rows
        done += rows.shape[1]
    return joined[:-1], Strata(strata.probabilities, strata.counts, joined[-1])
