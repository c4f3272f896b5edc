"""Rank alternatives on several criteria by TOPSIS, with entropy weights or given ones."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from market.core.arrays import Array, Bools
from market.core.errors import InputError, suggest


@dataclass(frozen=True)
class Ranking:
    """The alternatives in order, and the weights that put them there."""

    weights: dict[str, float]
    """By criterion, in the table's order. They sum to one, unless every criterion is constant."""
    ranking: pd.DataFrame
    """Columns `name`, `score` (0 worst to 1 best) and `rank`, best first. Ties share a rank."""
    notes: tuple[str, ...]


def rank(
    table: pd.DataFrame,
    weights: Sequence[float] | Mapping[str, float] | None = None,
    higher_is_better: Iterable[str] = (),
) -> Ranking:
    """Rank the rows of a table that is indexed by name and has a column for each criterion.

    Lower is better, except in the columns named. Given weights are scaled to sum to one.
    """
    names, criteria = [str(name) for name in table.index], [str(name) for name in table.columns]
    higher = [higher_is_better] if isinstance(higher_is_better, str) else list(higher_is_better)
    if table.empty:
        raise InputError("the table needs at least one row and one criterion beside the names")
    values, faults = _numbers(table, for_entropy=weights is None)
    faults += _name_faults(table.index, "row") + _name_faults(table.columns, "column")
    faults += _unknown("higher_is_better", higher, criteria)
    if weights is not None:
        faults += _weight_faults(weights, criteria)
    if faults:
        raise InputError(*faults)

    # Neither method depends on a column's unit, and this keeps squares from overflowing.
    largest = np.abs(values).max(axis=0)
    values = values / np.where(largest > 0, largest, 1)
    varies = np.ptp(values, axis=0) > 1e-12
    used, scores = np.zeros(len(criteria)), np.full(len(names), 0.5)
    if weights is None:
        used[varies] = _divergence(values[:, varies])
    else:
        given = [weights[c] for c in criteria] if isinstance(weights, Mapping) else weights
        used[varies] = np.array(given, dtype=float)[varies]
    notes = [
        f"'{criterion}' is the same in every row, so its weight is zero"
        for criterion, differs in zip(criteria, varies, strict=True)
        if not differs and len(names) > 1
    ]
    if used.any():
        used /= used.sum()
        scores = _closeness(values[:, varies], used[varies], np.isin(criteria, higher)[varies])
    elif len(names) == 1:
        notes.append("the table has one row and nothing to compare it with, so it scores 0.5")
    else:
        notes.append("no weighted criterion tells the rows apart, so all score 0.5")
    ranking = pd.DataFrame({"name": names, "score": scores})
    ranking["rank"] = ranking["score"].round(12).rank(method="min", ascending=False).astype(int)
    return Ranking(
        dict(zip(criteria, used.tolist(), strict=True)),
        ranking.sort_values("rank", kind="stable", ignore_index=True),
        tuple(notes),
    )


def _divergence(values: Array) -> Array:
    """One less each column's entropy, up to a common factor.

    Written around the column's mean, it keeps its digits when the rows barely differ.
    """
    excess = values / values.mean(axis=0) - 1
    logs = np.log1p(excess, out=np.zeros_like(excess), where=excess > -1)
    return np.asarray(((1 + excess) * logs - excess).sum(axis=0))


def _closeness(values: Array, weights: Array, higher: Bools) -> Array:
    merit = np.where(higher, weights, -weights) * values / np.linalg.norm(values, axis=0)
    to_best = np.linalg.norm(merit - merit.max(axis=0), axis=1)
    to_worst = np.linalg.norm(merit - merit.min(axis=0), axis=1)
    return np.asarray(to_worst / (to_best + to_worst))


def _numbers(table: pd.DataFrame, for_entropy: bool) -> tuple[Array, list[str]]:
    values, faults = np.zeros(table.shape), []
    for (row, column), cell in np.ndenumerate(table.to_numpy(dtype=object)):
        place = f"row '{table.index[row]}', column '{table.columns[column]}'"
        if _blank(cell):
            faults.append(f"{place}: is blank")
        elif not _finite(cell):
            faults.append(f"{place}: '{cell}' is not a finite number")
        elif for_entropy and float(cell) < 0:
            faults.append(f"{place}: entropy weights cannot use {cell}, a negative; give weights")
        else:
            values[row, column] = float(cell)
    return values, faults


def _blank(cell: object) -> bool:
    return pd.isna(cell) is True or not str(cell).strip()


def _finite(cell: object) -> bool:
    try:
        return bool(np.isfinite(float(str(cell))))
    except ValueError:
        return False


def _name_faults(names: Iterable[object], kind: str) -> list[str]:
    listed = list(names)
    counts = Counter(str(name) for name in listed if not _blank(name))
    return [f"{kind} {n}: has no name" for n, name in enumerate(listed, 1) if _blank(name)] + [
        f"{kind} '{name}': appears {count} times" for name, count in counts.items() if count > 1
    ]


def _unknown(place: str, names: Iterable[str], criteria: list[str]) -> list[str]:
    return [
        f"{place}: no criterion '{name}'; {suggest(name, criteria)}"
        for name in names
        if name not in criteria
    ]


def _weight_faults(
    weights: Sequence[float] | Mapping[str, float], criteria: list[str]
) -> list[str]:
    if not isinstance(weights, Mapping):
        if len(weights) != len(criteria):
            listed = ", ".join(criteria)
            return [f"weights: {len(weights)} given for {len(criteria)} criteria ({listed})"]
        weights = dict(zip(criteria, weights, strict=True))
    faults = _unknown("weights", weights, criteria)
    faults += [f"weights: none given for '{name}'" for name in criteria if name not in weights]
    faults += [
        f"weights: {weight} for '{name}' is not a finite number of at least 0"
        for name, weight in weights.items()
        if not _finite(weight) or float(weight) < 0
    ]
    if not faults and not any(float(weight) for weight in weights.values()):
        faults.append("weights: all are zero")
    return faults
