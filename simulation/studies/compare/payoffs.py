"""The payoff table of two owners' strategies, and its pure equilibria."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from market.core.arrays import Array
from simulation.studies.measures.intervals import interval
from simulation.studies.tournament.theory.game import Game
from simulation.studies.tournament.theory.pure import stability


def payoff_table(profits: Array, names: Sequence[str], rival_names: Sequence[str]) -> Any:
    """`profits` is by strategy, rival's strategy, player and seed, with NaN for a failed run."""
    cells = list(np.ndindex(len(names), len(rival_names)))
    game = Game([len(names), len(rival_names)], [[0], [1]], {cell: profits[cell] for cell in cells})
    rows = []
    for i, j in cells:
        found = stability(game, (i, j))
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
                "equilibrium": found.equilibrium,
                "certain": found.certain,
            }
        )
    return pd.DataFrame(rows).drop_duplicates(["strategy", "rival_strategy"], ignore_index=True)
