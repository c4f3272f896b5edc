"""PyPSA's snapshots: how long each lasts, and which row of a series is which."""

import numpy as np

from market.core.time_axis import HOURS_A_DAY
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.periods import Periods, period_minutes
from scenarios.importers.common.rows import Row


def snapshot_periods(draft: Draft, rows: list[Row]) -> Periods:
    """A snapshot lasts as long as its weighting says."""
    weights = 60 * np.array([_weights(row) for row in rows] or [[1.0, 1.0]])
    step_minutes = weights[:, 0].round()
    # A weighting of five minutes is saved as 0.0833, or with more digits.
    usable = np.abs(weights - step_minutes[:, None]).max() < 0.06
    if usable and weights.max() <= 60 * HOURS_A_DAY and (minutes := period_minutes(step_minutes)):
        return Periods(draft, step_minutes, minutes)
    draft.left_out("snapshot weightings, so that each snapshot is one hour")
    return Periods(draft, np.full(len(weights), 60.0), 60)


def _weights(row: Row) -> list[float]:
    both = row.number("weightings", 1)
    return [row.number("objective", both), row.number("stores", both)]


def row_order(labels: list[str], snapshots: list[str]) -> list[int]:
    """Rows are labelled by position or by snapshot, and a spreadsheet may have sorted them."""
    row_of = {label: row for row, label in enumerate(labels)}
    for expected in (snapshots, [str(n) for n in range(len(labels))]):
        if len(row_of) == len(labels) and row_of.keys() == set(expected):
            return [row_of[label] for label in expected]
    return list(range(len(labels)))
