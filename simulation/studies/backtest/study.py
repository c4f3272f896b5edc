"""Running a case, and scoring its day-ahead prices against real ones."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np
import pandas as pd

from market.core.arrays import Array
from market.core.errors import InputError, suggest
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from scenarios.series.forms import resampled
from scenarios.world import World
from simulation.cases import CaseLike, days_and_seed, load_case
from simulation.notes import case_notes
from simulation.results.study import Study, plain_rows
from simulation.studies.backtest.real_prices import (
    PricesLike,
    RealPrices,
    period_times,
    read_prices,
)
from simulation.studies.backtest.scores import negative_hours, score
from simulation.studies.backtest.tables import baseline_table, error_tables
from simulation.studies.engine.engine import Engine, Execution
from simulation.studies.engine.jobs import Job
from simulation.studies.measures.counted import CountedRun, DailyNotes

SHIFTS_H = (-3, -2, -1, 1, 2, 3)
CLEARLY_BETTER = 0.1
"""The gain in the correlation of hourly changes from which a shifted clock is suspected."""


def backtest(
    case: CaseLike,
    prices: PricesLike,
    column: str | None = None,
    timezone: str | None = None,
    days: int | None = None,
    seed: int | None = None,
    bus: str | None = None,
    **execution: Unpack[Execution],
) -> Study:
    """The errors of a case's day-ahead prices, over the hours for which `prices` has a real one.

    `prices` is a file, or a mapping with `file` and any other setting of a series. `timezone` is
    that of times which name none. The simulated price is that at `bus`, or the mean of all buses.
    """
    loaded = load_case(case, days_and_seed(days, seed))
    real = read_prices(prices, column, timezone)
    question = {"prices": real.digest(), "days": loaded.days, "bus": bus}
    with Engine("backtest", loaded, question, **execution) as engine:
        world = engine.world
        if bus is not None and bus not in world.network.buses:
            raise InputError(f"bus: the case has no '{bus}'; {suggest(bus, world.network.buses)}")
        minutes = max(world.axis.period_minutes, real.period_minutes)
        actual, daily_notes = real.by_day(world, minutes), DailyNotes()
        job = Job({"case": loaded.name}, simulated_prices, arguments={"bus": bus})
        ((_, answer),) = daily_notes.gather(engine.run([job]))
        simulated = resampled(answer["prices"], actual.shape[1])

        times, period_h = period_times(world, minutes), minutes / 60
        paired = _paired_prices(world, times, simulated, actual)
        tables = {"prices": paired, "baselines": baseline_table(paired, times, real, minutes)}
        tables |= error_tables(paired, period_h)
        summary: dict[str, Any] = score(simulated, actual, period_h) | {
            "mean_simulated": simulated[~np.isnan(actual)].mean(),
            "mean_real": np.nanmean(actual),
            "negative_hours": negative_hours(simulated, actual, period_h),
            "days": loaded.days,
            "scored_minutes": minutes,
            "audit_failures": answer["audit_failures"],
        }
        listed = ("baselines", "by_month", "by_hour", "by_band")
        summary |= {name: plain_rows(tables[name]) for name in listed}
        notes = [*real.notes, *_matching_notes(world, real, actual, bus)]
        notes += _shift_notes(real, times, minutes, simulated)
        return engine.finish(
            tables, summary, [*notes, *case_notes(world, loaded.days), *daily_notes]
        )


def simulated_prices(case: Case, files: DataFiles, bus: str | None) -> dict[str, Any]:
    run = CountedRun(case, files, warm_up=0, competitive=False)
    buses = slice(None) if bus is None else [run.model.world.network.index[bus]]
    prices, failures = [], 0
    for result in run.results():
        prices.append(result.market_day.clearing.prices[buses].mean(axis=0))
        failures += len(result.findings)
    return {"prices": prices, "audit_failures": failures} | run.told()


def _paired_prices(world: World, times: Any, simulated: Array, real: Array) -> Any:
    day, place = np.indices(real.shape).reshape(2, -1)
    period = place * (world.axis.day_periods // real.shape[1])
    dates = np.array([str(world.date(each)) for each in range(len(real))])
    when = {"day": day, "hour": period // world.axis.per_hour, "period": period, "date": dates[day]}
    when["time_utc"] = times.strftime("%Y-%m-%dT%H:%M:%SZ")
    return pd.DataFrame(when | {"simulated": simulated.ravel(), "real": real.ravel()})


def _matching_notes(
    world: World, real: RealPrices, actual: Array, bus: str | None
) -> Iterator[str]:
    if world.calendar.local_time is None:
        yield "the case names no zone, so its times are taken as UTC"
    own, theirs = world.axis.period_minutes, real.period_minutes
    if own != theirs:
        finer = "simulated" if own < theirs else "real"
        yield f"{finer} prices are averaged to periods of {max(own, theirs)} minutes"
    if missing_h := np.isnan(actual).sum() * max(own, theirs) / 60:
        yield f"{missing_h:,g} hours of the run have no real price, and do not count"
    if bus is None and len(world.network.buses) > 1:
        yield f"the simulated price is the mean of {len(world.network.buses)} buses; see --bus"
    if world.calendar.series.get("market"):
        yield "the case is given a series of prices, so these errors say nothing of its agents"


def _shift_notes(real: RealPrices, times: Any, minutes: int, simulated: Array) -> Iterator[str]:
    """A wrong zone spoils every figure, and shows most in when prices rise and fall."""
    hourly = len(times) * minutes // 60
    changes = np.diff(resampled(simulated.ravel(), hourly))

    def fit(shift_h: int) -> float:
        shifted = real.at(times + pd.Timedelta(hours=shift_h), minutes)
        found = score(changes, np.diff(resampled(shifted, hourly)))
        return float(np.nan_to_num(found["correlation"])) if found["hours"] >= 3 * 24 else 0.0

    best = max(SHIFTS_H, key=fit)
    if fit(best) > max(fit(0), 2 * CLEARLY_BETTER) + CLEARLY_BETTER:
        yield (
            f"real prices rise and fall about {abs(best)} h {'later' if best > 0 else 'earlier'}"
            " than the simulated ones; check the time zones of the file and of the case"
        )
