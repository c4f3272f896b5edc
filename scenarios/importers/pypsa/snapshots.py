"""PyPSA's snapshots as hours."""

from datetime import datetime

import numpy as np

from market.core.arrays import Array
from market.core.time_axis import HOURS_A_DAY
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.rows import Row


class Snapshots:
    """How snapshots become hours. A snapshot lasts as long as its weighting says."""

    def __init__(self, draft: Draft, rows: list[Row]) -> None:
        self.count, self.repeats, self.merged = max(len(rows), 1), np.ones(1, int), 1
        self.labels = [row.text("snapshot", "") or row.text("name", "") for row in rows]
        weights = np.array([_weights(row) for row in rows] or [[1.0, 1.0]])
        hours, parts = weights[:, 0], round(1 / max(weights[0, 0], 1e-3))
        alike = bool(np.allclose(hours, weights[:, 1]))
        if alike and (hours % 1 == 0).all() and 1 <= hours.min() <= hours.max() <= HOURS_A_DAY:
            self.repeats = hours.astype(int)
            if hours.max() > 1:
                draft.approximated("a snapshot is repeated for each hour of its weighting")
        elif alike and np.allclose(hours * parts, 1, atol=1e-3) and self.count % parts == 0:
            self.merged = parts
            draft.approximated(f"every {parts} snapshots are averaged to an hour")
        else:
            draft.left_out("snapshot weightings, so that each snapshot is one hour")
        self.hours = len(self.hourly(np.zeros(self.count)))
        self.snapshot_h = self.hours / self.count

    def hourly(self, values: Array) -> Array:
        return np.asarray(np.repeat(values, self.repeats).reshape(-1, self.merged).mean(axis=1))

    def order(self, labels: list[str]) -> list[int]:
        """Rows are labelled by position or by snapshot, and a spreadsheet may have sorted them."""
        row_of = {label: row for row, label in enumerate(labels)}
        for expected in (self.labels, [str(n) for n in range(len(labels))]):
            if len(row_of) == len(labels) and row_of.keys() == set(expected):
                return [row_of[label] for label in expected]
        return list(range(len(labels)))

    def first_hour(self) -> datetime | None:
        """None unless the snapshots are dated and follow one another as their weightings say."""
        try:
            first, last = (datetime.fromisoformat(self.labels[end]) for end in (0, -1))
            span_h = (last - first).total_seconds() / 3600
        except (ValueError, IndexError, TypeError):
            return None
        steady = abs(span_h + self.repeats[-1] / self.merged - self.hours) < 1e-3
        return first.replace(tzinfo=None) if steady else None


def _weights(row: Row) -> list[float]:
    both = row.number("weightings", 1)
    return [row.number("objective", both), row.number("stores", both)]
