"""Every way to run a process in a day, as the columns of a tight formulation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np

from market.arrays import Array, Ints
from market.processes import Process

MOST_PROFILES = 0


@dataclass(frozen=True)
class Runs:
    """A row for each run: its first hour, the hour after its last, and its lines by hour.

    A process with few profiles has a run for each start and profile, so `least` equals `most` and
    the relaxation is as tight as can be. Any other has a run for each start and end.
    """

    begin: Ints
    end: Ints
    least: Array
    most: Array
    exact: bool

    def chosen(self, lines: Array) -> Array:
        """One for the run that this plan follows, and zero for the others."""
        used = np.flatnonzero(lines)
        fits = ((self.least <= lines) & (lines <= self.most)).all(axis=1)
        fits &= (self.begin == used[0]) & (self.end == used[-1] + 1)
        return np.asarray(fits, dtype=float)


@lru_cache(maxsize=256)
def runs_of(process: Process, hours: int) -> Runs:
    lengths = range(process.min_h, min(process.longest_h, hours) + 1)
    every = (p for n in lengths for p in _profiles(process, _required(process, n), process.blocks))
    profiles = list(islice(every, MOST_PROFILES + 1))
    exact = len(profiles) <= MOST_PROFILES
    shapes = [(p, p) for p in profiles] if exact else [_window(process, n) for n in lengths]
    begin, end, least, most = [], [], [], []
    for low, high in shapes:
        for first in range(hours - len(low) + 1):
            after = hours - first - len(low)
            begin.append(first)
            end.append(first + len(low))
            least.append([0] * first + low + [0] * after)
            most.append([0] * first + high + [0] * after)
    return Runs(
        np.array(begin), np.array(end), np.array(least, float), np.array(most, float), exact
    )


def _required(process: Process, length_h: int) -> list[int]:
    edges = (0, length_h - 1)
    return [int(t in edges or not process.interruptible) for t in range(length_h)]


def _profiles(process: Process, required: list[int], blocks: int) -> Iterator[list[int]]:
    if not required:
        yield []
        return
    rest = required[1:]
    least = max(required[0], blocks - process.max_per_hour * len(rest))
    for lines in range(least, min(process.max_per_hour, blocks - sum(rest)) + 1):
        for later in _profiles(process, rest, blocks - lines):
            yield [lines, *later]


def _window(process: Process, length_h: int) -> tuple[list[int], list[int]]:
    required = _required(process, length_h)
    unavoidable = process.blocks - process.max_per_hour * (length_h - 1)
    spare = process.blocks - sum(required)
    least = [max(lines, unavoidable) for lines in required]
    return least, [min(process.max_per_hour, lines + spare) for lines in required]
