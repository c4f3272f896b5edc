"""A trader's memory of one product: for each past period, the rivals' curve and what it sold."""

import json
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from market.core.arrays import Array, Ints, decode, encode

MEMORY_DAYS = 40
_HALF_LIFE_DAYS = 6.0
_LIKE_SHARE = 0.15
"""A period counts half where its state differs by this share of the states' standard deviation."""


class Likeness(NamedTuple):
    """The remembered periods that stand for each of today's, as (periods, samples)."""

    rows: Ints
    weights: Array


class Experience:
    """Named arrays with a row for each remembered period, oldest first.

    An array that is wider on some days than on others is padded with its last column.
    """

    def __init__(self) -> None:
        self._arrays: dict[str, Array] = {}
        self.texts: deque[str] = deque(maxlen=MEMORY_DAYS)
        """Each day, as it is saved."""

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def add(self, day: Mapping[str, Array]) -> None:
        saved = ";".join(f"{name}:{list(a.shape)}:{encode(a)}" for name, a in day.items())
        self._add(day, saved)

    def restore(self, texts: Sequence[str]) -> None:
        self._arrays = {}
        self.texts.clear()
        for text in texts:
            parts = (part.split(":") for part in text.split(";"))
            self._add({name: decode(a).reshape(json.loads(size)) for name, size, a in parts}, text)

    def _add(self, day: Mapping[str, Array], text: str) -> None:
        full = len(self) == MEMORY_DAYS
        for name, new in day.items():
            old = self._arrays.get(name, new[:0])[len(new) * full :]
            self._arrays[name] = np.concatenate((_padded(old, new), _padded(new, old)))
        self.texts.append(text)

    def like(self, name: str, today: Array, samples: int, each_day: int = 1) -> Likeness:
        """The periods of each day in which this array was nearest to each of today's values.

        Taking few from a day keeps one day's habits of the rivals from filling the sample.
        """
        past = self[name].reshape(len(self), -1)
        # Among equals the same time of day is nearest.
        hours = np.arange(past.shape[1])
        apart = np.abs(np.arange(len(today))[:, None, None] % len(hours) - hours)
        distance = np.abs(today[:, None, None] - past) + 1e-9 * apart
        if each_day == 1:
            nearest = distance.argmin(axis=2)[..., None]
        else:
            nearest = distance.argsort(axis=2, kind="stable")[..., :each_day]
        rows = (nearest + len(hours) * np.arange(len(self))[:, None]).reshape(len(today), -1)
        weights = self.weights(name, today, rows)
        if samples < rows.shape[1]:
            best = np.arange(len(today))[:, None], np.argsort(-weights, kind="stable")[:, :samples]
            rows, weights = rows[best], weights[best]
        return Likeness(rows, weights)

    def weights(self, name: str, today: Array, rows: Ints) -> Array:
        past = self[name]
        width = _LIKE_SHARE * past.std() + 1e-6
        age_days = len(self) - 1 - rows // (len(past) // len(self))
        near = 1 / (1 + ((today[:, None] - past[rows]) / width) ** 2)
        return np.asarray(near * 0.5 ** (age_days / _HALF_LIFE_DAYS))


def _padded(array: Array, other: Array) -> Array:
    if array.ndim == 1 or array.shape[1] >= other.shape[1]:
        return array
    return array[:, np.minimum(np.arange(other.shape[1]), array.shape[1] - 1)]
