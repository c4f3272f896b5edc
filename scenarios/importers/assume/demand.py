"""ASSUME's demand and exchanges."""

import numpy as np

from scenarios.importers.assume.series import Horizon, SeriesTable
from scenarios.importers.assume.units import amount, optional_text, owner
from scenarios.importers.common.draft import Draft, Item
from scenarios.importers.common.rows import Row

DEMAND_PRICE = 3000
"""What ASSUME's demand bids, unless it names a price."""
MOST_BIDS = 2000


def add_demand(draft: Draft, name: str, row: Row, horizon: Horizon, table: SeriesTable) -> None:
    row.asked |= {"technology", "min_power", "max_power"}
    price = amount(row, "price") or DEMAND_PRICE
    if optional_text(row, "elasticity_model") not in ("", "0"):
        draft.add("loads", name, owner=owner(row), bids=_elastic_bids(row, price))
    elif (mw := horizon.of(table, name)) is None:
        draft.left_out("demand units with no column in demand_df", name)
    else:
        own = price if 0 < price < draft.market["value_of_lost_load"] else None
        series = draft.stated("loads", name, np.abs(mw))
        draft.add("loads", name, owner=owner(row), mw=series, value_of_lost_load=own)


def _elastic_bids(row: Row, price: float) -> list[Item]:
    most_mw = max(abs(amount(row, "max_power")), abs(amount(row, "min_power")))
    top, model = amount(row, "max_price") or price, row.text("elasticity_model")
    if not 2 <= (count := int(row.number("num_bids"))) <= MOST_BIDS:
        raise row.fault("num_bids", f"must be from 2 to {MOST_BIDS}")
    if model == "linear":
        return [{"mw": most_mw / count, "price": top * (1 - n / count)} for n in range(count)]
    if model != "isoelastic":
        raise row.fault("elasticity_model", "must be linear or isoelastic")
    if (elasticity := row.number("elasticity")) >= 0 or top < 1:
        raise row.fault("elasticity", "must be below zero, with a max_price of at least 1")
    # Demand is `most_mw` times the price to the power of the elasticity.
    shares = np.linspace(top**elasticity, 1, count)
    steps = zip(np.diff(shares, prepend=0), shares, strict=True)
    return [{"mw": most_mw * step, "price": share ** (1 / elasticity)} for step, share in steps]


def add_exchange(draft: Draft, name: str, row: Row, horizon: Horizon, table: SeriesTable) -> None:
    flows = {}
    for way in ("export", "import"):
        row.asked.add(f"price_{way}")
        if (mw := horizon.of(table, f"{name}_{way}")) is not None:
            flows[f"{way}_mw"] = draft.stated("exchanges", f"{name} {way}", np.abs(mw))
    if not flows:
        draft.left_out("exchange units with no column in exchanges_df", name)
        return
    draft.approximated("exchanges flow at any price, whatever price_import and price_export", name)
    draft.add("neighbours", name, owner=owner(row), **flows)
