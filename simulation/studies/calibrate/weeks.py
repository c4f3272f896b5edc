"""Which days a fit covers, and which weeks it leaves out."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from market.core.arrays import Array, Bools
from scenarios.case.fields import MOST_DAYS
from scenarios.series.calendar import ZONE_STEP_MINUTES
from scenarios.world import World
from simulation.studies.backtest.real_prices import RealPrices, period_times


def days_with_data(world: World, real: RealPrices) -> int:
    """From the case's start to the last day that has both its series and a real price."""
    if world.case.data_days is not None:
        return world.case.days
    known = np.flatnonzero(~np.isnan(real.values))
    last = real.first + timedelta(minutes=ZONE_STEP_MINUTES * int(known.max(initial=0)))
    priced = (last - period_times(world, 60)[0]) // pd.Timedelta(days=1) + 1
    days = int(min(priced, world.calendar.end_day, MOST_DAYS))
    return days if days > 0 else world.case.days


def week_starts(world: World) -> Any:
    """For each day, the date of its week's Monday, as text."""
    dates = filter(None, map(world.date, range(world.case.days)))
    return np.array([str(day - timedelta(day.weekday())) for day in dates])


def left_out_days(world: World, real: Array, share: float) -> Bools:
    """Whole weeks, evenly spread over those that have a price."""
    starts = week_starts(world)
    weeks = np.unique(starts[~np.isnan(real).all(axis=1)])
    count = min(max(round(share * len(weeks)), share > 0), len(weeks) - 1)
    places = (np.arange(count) + 0.5) * len(weeks) / max(count, 1)
    return np.isin(starts, weeks[places.astype(int)])
