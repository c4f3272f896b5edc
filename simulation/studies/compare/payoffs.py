"""The payoff table of two owners' strategies, and its pure equilibria."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from market.core.arrays import Array
from simulation.studies.measures.intervals import interval

TIE = 1e-6


def payoff_table(profits: Array, names: Sequence[str], rival_names: Sequence[str]) -> Any:
    """`profits` is by strategy, rival's strategy, player and seed, with NaN for a failed run.

    A cell is an `equilibrium` if neither owner's mean profit rises when it switches alone. That
    is `certain` if the interval of every such switch shows no gain.
    """
    rows, switches = [], len(names) + len(rival_names) - 2
    for i, j in np.ndindex(len(names), len(rival_names)):
        gains = [profits[k, j, 0] - profits[i, j, 0] for k in range(len(names)) if k != i]
        gains += [profits[i, k, 1] - profits[i, j, 1] for k in range(len(rival_names)) if k != j]
        found = [interval(gain, switches) for gain in gains]
        own, rival = interval(profits[i, j, 0]), interval(profits[i, j, 1])
        rows.append(
            {
                "strategy": names[i],
                "rival_strategy": rival_names[j],
                "profit": own.mean,
                "ci_low": own.low,
                "ci_high": own.high,
                "rival_profit": rival.mean,
                "rival_ci_low": rival.low,
                "rival_ci_high": rival.high,
                "equilibrium": all(gain.mean <= TIE for gain in found),
                "certain": all(gain.high <= TIE for gain in found),
            }
        )
    return pd.DataFrame(rows).drop_duplicates(["strategy", "rival_strategy"], ignore_index=True)
