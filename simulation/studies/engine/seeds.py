"""What each seed of a study sees. Variants that share a seed share its weather."""

from typing import Any

import numpy as np
import pandas as pd

from market.core.errors import InputError
from scenarios.readers import SeriesFile
from scenarios.uncertainty.streams import stream
from scenarios.world import World
from simulation.notes import case_notes

BLOCK_DAYS = 7


def check_counts(seeds: int, warm_up: int, days: int) -> None:
    if seeds < 1:
        raise InputError(f"seeds: must be at least 1, not {seeds}")
    if not 0 <= warm_up < days:
        raise InputError(f"a warm-up of {warm_up} days leaves none of the run's {days} to count")


def draw_seeds(world: World, seeds: int) -> tuple[list[dict[str, Any]], list[str], dict[str, Any]]:
    """The changes to the case for each seed, notes on the case and on them, and any tables.

    Where seeds take different recorded days, the table `data_days` lists them.
    """
    case, days = world.case, world.case.days
    world.require_days(days)
    numbers = range(case.seed, case.seed + seeds)
    if seeds == 1 or not _replays_files(world):
        return [{"seed": seed} for seed in numbers], case_notes(world, days), {}
    pool = np.array(case.data_days or range(int(world.calendar.end_day)))
    pool = pool[pool < world.calendar.end_day]
    if seeds * days <= len(pool):
        taken = [pool[place * (len(pool) // seeds) :][:days] for place in range(seeds)]
        note = f"each seed takes its own window of {days} of the {len(pool)} recorded days"
    else:
        block = int(np.clip(len(pool) // 4, 1, BLOCK_DAYS))
        taken = [pool[_blocks(seed, len(pool), days, block)] for seed in numbers]
        note = (
            f"each seed takes resampled blocks of {block} days, because the {len(pool)} recorded"
            f" days are too few for {seeds} windows of {days}; results hold for those days only"
        )
    draws = [
        {"seed": n, "data_days": used.tolist()} for n, used in zip(numbers, taken, strict=True)
    ]
    table = pd.MultiIndex.from_product([numbers, range(days)]).to_frame(False, ["seed", "day"])
    table["data_day"] = np.concatenate(taken)
    if (start := world.calendar.start) is not None:
        table["date"] = (np.datetime64(start) + table["data_day"].to_numpy()).astype(str)
    return draws, [note, *case_notes(world, days)], {"data_days": table}


def _replays_files(world: World) -> bool:
    """Whether series come from files, unless all that is uncertain is drawn from the seed."""
    drawn = {*world.forecasts.given, *world.forecasts.weather}
    if (
        drawn
        and drawn == world.forecasts.assets.keys()
        and not world.forecasts.given.keys() & world.forecasts.actuals.keys()
    ):
        return False
    return any(isinstance(limited.series, SeriesFile) for _, _, limited in world.case.series())


def _blocks(seed: int, available: int, days: int, block: int) -> Any:
    """Blocks wrap round the end, so that every day is as likely as any other."""
    starts = stream(seed, "resampled days").integers(available, size=-(-days // block))
    return ((starts[:, None] + np.arange(block)) % available).ravel()[:days]
