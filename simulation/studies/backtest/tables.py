"""A backtest's errors by month, hour, price band and day, and those of simple baselines."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from simulation.studies.backtest.real_prices import RealPrices
from simulation.studies.backtest.scores import HALF_A_CENT, negative_hours, score

BAND_PERCENTILES = (10, 30, 70, 90, 99)
BASELINES = {
    "mean": "The mean real price",
    "hour_of_week": "The mean for that hour of the week",
    "day_before": "The real price a day before",
    "week_before": "The real price a week before",
}


def error_tables(prices: Any, period_h: float) -> dict[str, Any]:
    """`prices` has a row for each period, with its date, day, hour, simulated and real."""
    known = prices.dropna(subset="real")
    by_hour = _errors_by(known, ["hour"], period_h)
    by_hour.insert(1, "period", by_hour["hour"].map(prices.groupby("hour")["period"].min()))
    return {
        "by_month": _errors_by(known.assign(month=known["date"].str[:7]), ["month"], period_h),
        "by_hour": by_hour,
        "by_band": _errors_by(known.assign(band=_bands(known["real"])), ["band"], period_h),
        "by_day": _errors_by(known, ["day", "date"], period_h),
    }


def _errors_by(known: Any, keys: list[str], period_h: float) -> Any:
    rows = []
    for labels, group in known.groupby(keys, observed=True):
        simulated, real = group["simulated"].to_numpy(), group["real"].to_numpy()
        negative = negative_hours(simulated, real, period_h)
        rows.append(
            dict(zip(keys, labels, strict=True))
            | score(simulated, real, period_h)
            | {"mean_simulated": simulated.mean(), "mean_real": real.mean()}
            | {f"negative_{name}": negative[name] for name in ("real", "matched", "false")}
        )
    return pd.DataFrame(rows)


def _bands(real: Any) -> Any:
    """Negative prices, and then bands at round numbers that suit any currency and year."""
    cuts = (float(f"{cut:.2g}") for cut in np.percentile(real, BAND_PERCENTILES))
    edges = sorted({0.0, *(cut for cut in cuts if cut > 0)})
    labels = [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
    labels = ["below 0", *labels, f"{edges[-1]:g} and above"]
    bins = [-np.inf, *(edge - HALF_A_CENT for edge in edges), np.inf]
    return pd.cut(real, bins, labels=labels, right=False)


def baseline_table(prices: Any, times: Any, real: RealPrices, period_minutes: int) -> Any:
    """Each baseline's errors where it has a price, and the case's on those same hours."""
    actual, period_h = prices["real"], period_minutes / 60
    weekday = pd.to_datetime(prices["date"]).dt.day_of_week
    guesses = {
        "mean": np.full(len(actual), actual.mean()),
        "hour_of_week": actual.groupby([weekday, prices["hour"]]).transform("mean").to_numpy(),
        "day_before": real.at(times - pd.Timedelta(days=1), period_minutes),
        "week_before": real.at(times - pd.Timedelta(days=7), period_minutes),
    }
    if prices["date"][actual.notna()].nunique() < 4 * 7:
        del guesses["hour_of_week"]  # a mean of so few prices all but repeats the answer
    rows = []
    for name, guess in guesses.items():
        own = score(np.where(np.isnan(guess), np.nan, prices["simulated"]), actual.to_numpy())
        beside = {"case_mae": own["mae"], "case_rmse": own["rmse"]}
        rows.append({"baseline": name} | score(guess, actual.to_numpy(), period_h) | beside)
    return pd.DataFrame([row for row in rows if row["hours"]])
