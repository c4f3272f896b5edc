"""What models of a national auction have in common: a clock, fuels, and supply from profiles."""

from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.importers.common.draft import Draft, Item
from scenarios.readers.files.cells import words
from scenarios.readers.times.zones import find_zone

DAY = timedelta(days=1)
MOST_DAYS = 100 * 366
UNIT_STRATEGY = "cycling"


def steady_clock(draft: Draft, zone_name: str | None, first: datetime, last: datetime) -> timezone:
    """These models step evenly through time, so their clocks keep the offset that they begin at."""
    if zone_name is None:
        draft.assumed("times are in UTC; --timezone changes that")
        return timezone(timedelta())
    zone = find_zone(zone_name, "--timezone")
    clock = timezone(zone.utcoffset(first) or timedelta())
    days = (first + n * DAY for n in range(0, (last - first).days + 1))
    if any(zone.utcoffset(day) != clock.utcoffset(None) for day in days):
        draft.assumed(f"the source's clock never changes, so it is {clock} throughout")
    return clock


def midnight_before(time: datetime) -> datetime:
    return time.replace(hour=0, minute=0, second=0, microsecond=0)


def midnight_after(time: datetime) -> datetime:
    """The time itself, if it is a midnight."""
    return midnight_before(time + DAY - timedelta.resolution)


def whole_days(draft: Draft, start: datetime, end: datetime, place: object) -> tuple[datetime, int]:
    """The first midnight and the count of the market days that cover a source's run."""
    first, last = midnight_before(start), midnight_after(end)
    if end <= start or (last - first).days > MOST_DAYS:
        raise InputError(f"{place}: a run from {start} to {end} is empty, or over 100 years long")
    if (first, last) != (start, end):
        draft.approximated(f"the run from {start} to {end}, by whole market days")
    return first, (last - first).days


def begin_auction(draft: Draft, first: datetime, clock: timezone, minutes: int) -> None:
    """`first` is where the series files begin."""
    draft.in_files, draft.first_hour = True, first.replace(tzinfo=clock)
    draft.timezone, draft.market["clearing"] = str(clock), "auction"
    if minutes != 60:
        draft.market["period_minutes"] = minutes


def add_fuel(draft: Draft, name: str, price: Array, co2_t_per_mwh: float) -> Item:
    """The case's fuel of that name, which is made on first use."""
    fuels: list[Item] = draft.fields.setdefault("fuels", [])
    if not any(fuel["name"] == name for fuel in fuels):
        price_series = draft.stated("prices", name, price)
        fuels.append({"name": name, "price": price_series, "co2_t_per_mwh": co2_t_per_mwh})
    return next(fuel for fuel in fuels if fuel["name"] == name)


def set_co2_price(draft: Draft, price: Array | None) -> None:
    if price is not None:
        draft.fields["co2"] = {"price": draft.stated("prices", "co2", price)}
    elif any(fuel["co2_t_per_mwh"] for fuel in draft.fields.get("fuels", ())):
        draft.assumed("CO2 costs nothing, as the source has no price for it")


def add_profile(
    draft: Draft, name: str, technology: str, capacity_mw: float, share: Array, **more: Any
) -> Item:
    """Supply with no fuel and no commitment. Its profile is a forecast that comes true."""
    section = "wind_farms" if "wind" in words(f"{technology} {name}") else "renewables"
    mw = draft.stated("shares", technology or name, np.clip(share, 0, 1), capacity_mw)
    fields = {"technology": technology or None, "capacity_mw": capacity_mw, "forecast_mw": mw}
    return draft.add(section, name, **fields, **more)


def choose_strategies(draft: Draft) -> None:
    """Owners of units bid by the rules of a national auction."""
    owners = {item.get("owner") or item["name"] for item in draft.items("generators", "fleets")}
    draft.fields["agents"] = {owner: {"strategy": UNIT_STRATEGY} for owner in sorted(owners)}
