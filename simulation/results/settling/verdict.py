"""Whether a run's behaviour has settled, from all its daily series together."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from market.core.arrays import Array
from simulation.results.settling.drift import TOLERANCE, AdjustedSeries, Shift

Behaviour = Mapping[str, Mapping[str, Sequence[float] | Array]]
"""Daily values by measure and owner. The market's own are under `MARKET`, and NaN is no value."""
MARKET = ""
CONDITIONS = ("tightness_mw", "tightness_squared", "merit_price", "peak_tightness_mw")
"""What the weather and the calendar made of each day, the most telling first."""
MEASURES = {
    "price": "the day-ahead price",
    "contract_price": "the contracts' price",
    "margin": "{}'s margin on energy",
    "reserve_margin": "{}'s margin on reserve",
    "traded_mw": "the energy that {} trades",
}
LEAST_DAYS = 20
RISK = 0.05
"""The chance, over all its series, that a run which has settled is said to be moving."""
LENIENT = 0.2
"""The risk taken with a series that is already under suspicion."""
STEPS_TRIED = 10
"""Picking the likeliest day for a step errs about as often as this many separate tests."""
WIDEST = 0.3
"""If a drift of this share of the price could hide in the noise, there is no telling."""


class Settling(NamedTuple):
    verdict: Literal["settled", "moving", "too noisy", "too short"]
    since_day: int | None = None
    """The first day of the settled behaviour."""
    warm_up: int = 0
    """The days to leave out: those before it, or else half of a run that is long enough."""
    moving: str | None = None
    """What moves most, in words."""
    price_drift: float | None = None
    """The price's trend from the first day after the warm-up to the last, as a share of it."""
    price_drift_reach: float | None = None
    """Half the width of its 95 % interval."""

    @property
    def settled(self) -> bool:
        return self.verdict == "settled"

    def summary(self) -> dict[str, Any]:
        return {"settled": self.settled, **self._asdict()}

    def cause(self) -> str:
        """Why it is not known to have settled."""
        if self.verdict == "too short":
            return f"it takes {LEAST_DAYS} days to tell"
        if self.verdict == "too noisy":
            return f"a drift of {self.price_drift_reach:.0%} in the price could hide in its noise"
        return str(self.moving)

    def warning(self, where: str = "") -> str:
        told = "has NOT settled" if self.verdict == "moving" else "is NOT known to have settled"
        return f"the learners' behaviour {told}{where}: {self.cause()}"


def judge(behaviour: Behaviour, among: int = 1, first_day: int = 0) -> Settling:
    """Cut off each series' start, and test what follows the latest cut for drift.

    Behaviour has settled only if it has held for at least the later half of the run. `among`
    is the number of verdicts that share the risk of a false alarm. The series begin on
    `first_day`.
    """
    days = len(behaviour["price"][MARKET])
    if days < LEAST_DAYS:
        return Settling("too short")
    series, half = dict(_series(behaviour)), days // 2
    risk = RISK / (2 * len(series) * among)
    since = max(_start(each, dates, half, risk) for each, dates in series.values())
    if moving := _moving(series, since, risk):
        # A start that fades slowly outlasts its cut. It must then be gone from the later half.
        late = {name: series[name] for name in moving}
        if since < half and not _moving(late, half, LENIENT) and not _moving(series, half, risk):
            since, moving = half, {}
    first = half if moving else since
    drift = series[MEASURES["price"]][0].trend(first)
    reach = min(drift.reach(0.05), 9.99)
    if moving:
        name, (shift, day) = max(moving.items(), key=lambda pair: abs(pair[1][0].size))
        way = "rose" if shift.size > 0 else "fell"
        told = f"{name} {way} by {abs(shift.size):.0%} after day {first_day + day}"
        told += ", allowing for the weather"
        return Settling("moving", None, first_day + half, told, drift.size, reach)
    if reach > WIDEST:
        return Settling("too noisy", None, first_day + half, None, drift.size, reach)
    return Settling("settled", first_day + since, first_day + since, None, drift.size, reach)


_Dated = tuple[AdjustedSeries, Any]
"""A series, and the day of each of its values."""


def _series(behaviour: Behaviour) -> Iterator[tuple[str, _Dated]]:
    """Each as a share of its size. A margin's size is at least the price, which it adds to."""
    prices = np.asarray(behaviour["price"][MARKET])
    known = [behaviour[name][MARKET] for name in CONDITIONS if name in behaviour]
    conditions = np.array(known, dtype=float).reshape(-1, len(prices)).T
    price = max(float(np.abs(prices[len(prices) // 2 :]).mean()), 1.0)
    least = {"traded_mw": 1.0, "contract_price": TOLERANCE * price}
    for measure, words in MEASURES.items():
        for owner, given in behaviour.get(measure, {}).items():
            values = np.asarray(given, dtype=float)
            if len(dates := np.flatnonzero(np.isfinite(values))) >= LEAST_DAYS:
                size = max(
                    np.abs(values[dates[len(dates) // 2 :]]).mean(), least.get(measure, price)
                )
                series = AdjustedSeries(values[dates] / size, conditions[dates])
                yield words.format(owner), (series, dates)


def _start(series: AdjustedSeries, dates: Any, latest: int, risk: float) -> int:
    """The day after the start, or 0 if the first days are like the others."""
    cut = series.cut(min(int(dates.searchsorted(latest, "right")) - 1, series.days // 2))
    return int(dates[cut]) if cut > 0 and series.start(cut).counts(risk) else 0


def _moving(series: Mapping[str, _Dated], since: int, risk: float) -> dict[str, tuple[Shift, int]]:
    """The series with a trend, or with a step in the later half, each with the day it began."""
    found = {}
    for name, (each, dates) in series.items():
        first = min(int(dates.searchsorted(since)), each.days // 2)
        late = each.likeliest_step(first)
        if (trend := each.trend(first)).counts(risk):
            found[name] = trend, int(dates[first])
        elif (step := each.step(first, late)).counts(risk / STEPS_TRIED):
            found[name] = step, int(dates[late - 1])
    return found


def mean_behaviour(runs: Sequence[Behaviour]) -> Behaviour:
    """The mean over runs of one length, day by day, in which the noise is less."""
    means: dict[str, dict[str, Array]] = {}
    for measure, owner in sorted({(m, o) for run in runs for m in run for o in run[m]}):
        each = np.array([run[measure][owner] for run in runs if owner in run.get(measure, {})])
        count = np.isfinite(each).sum(axis=0)
        means.setdefault(measure, {})[owner] = np.nansum(each, axis=0) / np.where(
            count, count, np.nan
        )
    return means
