"""From the gains of many deviations on some days to one regret, which luck does not inflate."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simulation.studies.measures.intervals import interval
from simulation.studies.power.regret.deviations import FORESIGHT

NO_GAIN = 1e-6
_FIGURES = [
    "profit",
    "regret",
    "regret_ci_low",
    "regret_ci_high",
    "regret_share",
    "hindsight_regret",
]


def regrets_table(deviations: Any, owner_days: Any) -> Any:
    """A row for each seed and owner, since each run has found its own state. Money is for a day."""
    profits, rows = owner_days.set_index(["seed", "owner", "day"])["profit"].to_dict(), []
    for (seed, owner), tried in deviations.groupby(["seed", "owner"], sort=False):
        gains = tried.pivot(index="day", columns="deviation", values="gain")
        gains = gains[tried["deviation"].unique()].fillna(0.0)  # or else it would offer as it did
        hindsight = gains.max(axis=1).where(lambda best: best > NO_GAIN, 0.0).mean()
        if len(gains) > 1:
            gains = gains.loc[:, ~gains.columns.str.startswith(FORESIGHT)]
        mean, low, high = interval(list(_scored(gains.to_numpy())))
        regret = mean if mean > NO_GAIN else 0.0
        profit = np.mean([profits[seed, owner, day] for day in gains.index])
        best = gains.mean().round(6).idxmax() if regret else None
        share = regret_share(regret, profit)
        rows.append((seed, owner, profit, regret, low, high, share, hindsight, best))
    table = pd.DataFrame(rows, columns=["seed", "owner", *_FIGURES, "best_deviation"])
    return table.astype(dict.fromkeys(_FIGURES, float))


def _scored(gains: Any) -> Iterator[float]:
    """Each day's gain from the deviation that did best on the others, or on itself if alone."""
    for day, today in enumerate(gains):
        means = np.delete(gains, day, axis=0).mean(axis=0) if len(gains) > 1 else today
        yield float(today[means.round(6).argmax()]) if means.max() > NO_GAIN else 0.0


def regret_share(regret: float, profit: float) -> float:
    """Without a profit there is no share, unless there is no regret either."""
    return regret / profit if profit > NO_GAIN else 0.0 if regret == 0 else np.nan


def owners_regret(runs: Any) -> dict[str, Any]:
    """From one owner's rows of that table."""
    named = runs.dropna(subset="best_deviation").groupby("best_deviation", sort=False)["regret"]
    regret = runs["regret"].mean()
    return {
        "regret": regret,
        "regret_share": regret_share(regret, runs["profit"].mean()),
        "worst_regret_share": runs["regret_share"].max(),
        "hindsight_regret": runs["hindsight_regret"].mean(),
        "best_deviation": named.sum().idxmax() if len(named) else None,
    }
