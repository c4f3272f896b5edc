"""An ASSUME scenario folder as a case."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from market.core.errors import InputError
from scenarios.importers.assume.config import ONE_PRICE, StudyCase, find_config
from scenarios.importers.assume.demand import DEMAND_PRICE, add_demand, add_exchange
from scenarios.importers.assume.series import Horizon, SeriesTable
from scenarios.importers.assume.units import Plants, add_storage, optional_text
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.national import (
    DAY,
    UNIT_STRATEGY,
    begin_auction,
    choose_strategies,
    set_co2_price,
    steady_clock,
    whole_days,
)
from scenarios.importers.common.rows import Row, read_rows
from scenarios.readers.files.cells import words

SERIES = ("demand_df", "availability_df", "exchanges_df", "fuel_prices_df")
_NO_VALUE = ("", "0", "no", "false")
_NO_BEARING = ("save_frequency_hours", "simulation_id", "seed")
"""Settings of a study case that change no result here."""


def read(source: Path, timezone: str | None = None, study_case: str | None = None) -> Draft:
    config = find_config(source)
    name = config.resolve().parent.name
    draft = Draft(name, f"the ASSUME scenario {name}")
    study = StudyCase(config, study_case, draft)
    tables = [SeriesTable(study.file(kind), draft, timezone) for kind in SERIES]
    demand, availability, exchanges, prices = tables
    horizon = _lay_out_days(draft, study, tables, timezone)
    _set_rules(draft, study)

    plants = Plants(draft, horizon, availability, prices, study.step_minutes)
    each_unit = partial(_each_unit, draft, study)
    each_unit(study.required("powerplant_units"), plants.add)
    if not draft.sections:
        raise InputError(f"{study.folder}: no power plant bids in {study.market_name}")
    each_unit(study.file("storage_units"), partial(add_storage, draft))
    loads = partial(add_demand, draft, horizon=horizon, table=demand)
    each_unit(study.required("demand_units"), loads)
    trade = partial(add_exchange, draft, horizon=horizon, table=exchanges)
    each_unit(study.file("exchange_units"), trade)
    if not draft.items("loads"):
        raise InputError(
            f"{study.folder}: no demand unit bids in {study.market_name} and has a column of its"
            " name in demand_df.csv"
        )
    set_co2_price(draft, plants.price("co2"))
    choose_strategies(draft)
    _tell_the_rest(draft, study, tables)
    return draft


def _lay_out_days(
    draft: Draft, study: StudyCase, tables: Sequence[SeriesTable], zone: str | None
) -> Horizon:
    """The run is the study case's. Series go on for as long as all files do, for longer runs."""
    clock = next(filter(None, (table.own_clock(zone) for table in tables)), None)
    clock = clock or steady_clock(draft, zone, study.start, study.end)
    for table in tables:
        table.set_clock(clock)
    # An end one step before midnight names the day's last step.
    stepped = study.end + timedelta(minutes=min(study.step_minutes, 60))
    end = stepped if stepped.date() > study.end.date() else study.end
    first, days = whole_days(draft, study.start, end, study.row.place)
    end = first + days * DAY
    for table in tables[:-1]:  # prices move slowly, so the nearest ones can stand in
        first, end = _within(draft, table, first, end)
    draft.fields |= {"start": first.date(), "days": (end - first).days}
    spans = [span for table in tables if (span := table.days())] or [(first, end)]
    earliest, latest = max(span[0] for span in spans), min(span[1] for span in spans)
    horizon = Horizon(min(first, earliest), max(end, latest), _period_minutes(draft, study))
    if horizon.days > (end - first).days:
        draft.note(
            f"Kept: series for {horizon.days} days from {horizon.first.date()}, of which the study"
            f" case runs {(end - first).days}; `days` and `start` choose others"
        )
    begin_auction(draft, horizon.first, clock, horizon.minutes)
    return horizon


def _within(
    draft: Draft, table: SeriesTable, first: datetime, end: datetime
) -> tuple[datetime, datetime]:
    if (span := table.days()) is None or table.path is None:
        return first, end
    kept = max(first, span[0]), min(end, span[1])
    has = f"runs from {span[0].date()} to {(span[1] - DAY).date()}"
    if kept[0] >= kept[1]:
        raise InputError(f"{table.path}: {has}, and the run from {first.date()} to {end.date()}")
    if lost := ((end - first) - (kept[1] - kept[0])).days:
        draft.left_out(f"{lost} days of the run, as {table.path.name} {has}")
    return kept


def _period_minutes(draft: Draft, study: StudyCase) -> int:
    product = study.product_minutes()
    minutes = next((minutes for minutes in (15, 30) if product <= minutes), 60)
    if minutes != product:
        draft.approximated(f"products of {product:g} minutes, by periods of {minutes}")
    return minutes


def _set_rules(draft: Draft, study: StudyCase) -> None:
    market = study.market
    cap = market.positive("maximum_bid_price", DEMAND_PRICE)
    floor = market.number("minimum_bid_price", -DEMAND_PRICE)
    draft.market |= {"price_cap": cap, "price_floor": floor, "value_of_lost_load": cap}
    if (mechanism := market.text("market_mechanism", ONE_PRICE[0])) not in ONE_PRICE:
        draft.approximated(f"the market mechanism {mechanism}, by an auction with one price")
    draft.approximated("the market's opening times and products, by one auction a day")


def _each_unit(
    draft: Draft, study: StudyCase, path: Path | None, add: Callable[[str, Row], None]
) -> None:
    """Add those that bid in the energy market, and name the columns that were not used."""
    if path is None:
        return
    bidding = f"bidding_{study.market_name}"
    for row in read_rows(path, draft, "name"):
        first = next(iter(row.values))  # ASSUME takes it as the name, whatever its header
        named = row.has("name") or words(first).startswith(("technology", "bidding"))
        name = row.identifier("name" if named else first)
        strategies = [key for key in row.values if words(key).startswith("bidding ")]
        # Early versions name the column after the product, and not after the market.
        own = [key for key in strategies if words(key) in (words(bidding), "bidding energy")]
        if strategies and not own:
            raise InputError(f"{path}: has no column {bidding}, for the market {study.market_name}")
        if own and not (strategy := optional_text(row, own[0])):
            draft.left_out(f"units that do not bid in {study.market_name}", name)
            continue
        if own and path == study.file("powerplant_units"):
            draft.approximated(f"plants' bidding strategies, by `{UNIT_STRATEGY}`", strategy)
        add(name, row)
        for key in row.unread(key for key in row.values if key not in strategies):
            if optional_text(row, key).lower() not in _NO_VALUE and key != "technology":
                draft.left_out(f"columns of {path.name}", key)


def _tell_the_rest(draft: Draft, study: StudyCase, tables: Sequence[SeriesTable]) -> None:
    for table in tables:
        if table.path and (unused := table.unused()):
            draft.left_out(f"columns of {table.path.name}", *unused)
    if unused := study.unused_files():
        draft.left_out("files", *unused)
    given = [key for key, value in study.row.values.items() if value and key not in _NO_BEARING]
    if unread := study.row.unread(given):
        draft.left_out("settings of the study case", *unread)
    if study.market.has("param_dict"):
        draft.left_out("the market's param_dict, and with it any grid or zones")
    if not draft.items("neighbours"):
        draft.assumed("there is no trade with neighbours, as the source has no exchange units")
