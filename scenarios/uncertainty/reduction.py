"""From many equally likely samples to a few weighted scenarios with the same mean."""

from collections.abc import Callable

import numpy as np

from market.core.arrays import Array, Ints
from market.core.registry import Registry

Reduction = Callable[[Array, int, Array, float], tuple[Array, Array]]
"""(samples_mw, count, sign, tail_probability) -> (paths_mw, probabilities)."""

REDUCTIONS: Registry[Reduction] = Registry("scenario reduction")
_ROUNDS = 8


@REDUCTIONS.register("kmeans")
def kmeans(
    samples_mw: Array, count: int, sign: Array, tail_probability: float
) -> tuple[Array, Array]:
    """The centres of k-means clusters, which are narrower than real outcomes."""
    points = samples_mw.reshape(len(samples_mw), -1)
    labels = _cluster(points, (sign @ samples_mw).sum(axis=1), count)
    return _centres(samples_mw, labels, count), np.bincount(labels) / len(labels)


@REDUCTIONS.register("tails")
def tails(
    samples_mw: Array, count: int, sign: Array, tail_probability: float
) -> tuple[Array, Array]:
    """A low and a high scenario of net supply, with k-means clusters between them.

    The tails are taken period by period. Reserve is bought for each period, and the days with least
    energy are not the lowest in every period. Two scenarios keep only the low tail.
    """
    total = len(samples_mw)
    size = max(1, round(total * min(tail_probability, 1 / count)))
    tail_count = min(count - 1, 2)
    supply_mw = sign @ samples_mw
    by_period = np.argsort(supply_mw, axis=0)
    periods = np.arange(supply_mw.shape[1])
    ends = [
        samples_mw[end, :, periods].mean(axis=0).T for end in (by_period[:size], by_period[-size:])
    ]
    ends = ends[:tail_count]

    energy_mwh = supply_mw.sum(axis=1)
    inner = np.argsort(energy_mwh)[size * (tail_count > 0) : total - size * (tail_count > 1)]
    inner_mw = samples_mw[inner]
    # The system's total counts as one more row, since it decides the cost of balancing.
    points = np.hstack([inner_mw.reshape(len(inner), -1), supply_mw[inner]])
    labels = _cluster(points, energy_mwh[inner], count - tail_count)
    centres = _centres(inner_mw, labels, count - tail_count)
    sizes = np.bincount(labels)
    target_mw = (samples_mw.sum(axis=0) - size * sum(ends)) / len(inner)
    centres = _move_mean(centres, sizes / len(inner), target_mw, samples_mw)

    paths = np.stack([*ends[:1], *centres, *ends[1:]])
    return paths, np.array([size] * len(ends[:1]) + [*sizes] + [size] * len(ends[1:])) / total


def _move_mean(paths: Array, weights: Array, target: Array, samples: Array) -> Array:
    """Draw paths toward the highest or lowest sample until their mean is the target."""
    mean = np.tensordot(weights, paths, axes=1)
    bound = np.where(target > mean, samples.max(axis=0), samples.min(axis=0))
    room = bound - mean
    step = np.divide(target - mean, room, out=np.zeros_like(room), where=room != 0)
    return np.asarray(paths + np.clip(step, 0, 1) * (bound - paths))


def _cluster(points: Array, energy: Array, count: int) -> Ints:
    """Lloyd's algorithm from equal slices by energy.

    SciPy's `kmeans2` is slower, and cannot stop short of the round that empties a cluster.
    """
    points = points - points.mean(axis=0)
    labels = np.empty(len(points), dtype=np.int64)
    labels[np.argsort(energy, kind="stable")] = np.arange(len(points)) * count // len(points)
    for _ in range(_ROUNDS):
        centres = _centres(points, labels, count)
        nearest = ((centres**2).sum(axis=1) / 2 - points @ centres.T).argmin(axis=1)
        if (nearest == labels).all() or not np.bincount(nearest, minlength=count).all():
            break
        labels = nearest
    return labels


def _centres(points: Array, labels: Ints, count: int) -> Array:
    members = labels == np.arange(count)[:, None]
    weights = members / members.sum(axis=1, keepdims=True)
    return np.asarray(weights @ points.reshape(len(points), -1)).reshape(count, *points.shape[1:])


@REDUCTIONS.register("draws")
def draws(samples_mw: Array, count: int, sign: Array, tail: float) -> tuple[Array, Array]:
    """The first samples as they are, all equally likely."""
    return samples_mw[:count], np.full(count, 1 / count)
