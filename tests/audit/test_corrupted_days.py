"""The audit catches a day that has been corrupted in each way that it checks."""

from dataclasses import replace

import numpy as np
import pytest

from market.core.awards import Award
from market.offers import Band, UnitState
from market.offers.processes import Process
from market.settlement import Entry
from tests.market.days import OFF, aggregator, industry, load, mw, play, two_buses, unit, wind


def sound_day():
    """Four hours with every kind of asset. A lull in hour 0 calls a cut, recovered in hour 1."""
    ramps = {"ramp_up_mw": 40, "ramp_down_mw": 40, "min_mw": 40}
    held = {"up": [0, 10, 10, 10], "down": [5] * 4}
    times = {"min_up_h": 2, "min_down_h": 2, "start_ramp_mw": 15, "stop_ramp_mw": 15}
    pool = aggregator([40] * 4, [10] * 4, recovery_h=1, min_mw=2, max_interruptions=1)
    banded = load("band", [10] * 4, band=Band(0.2, 500, 1))
    bids = {"bid_mw": np.full((1, 4), 5.0), "bid_price": np.full((1, 4), 90.0)}
    bidder, position = load("bidder", [10] * 4, **bids)
    assets = [
        unit("coal", 150, 30, [90, 80, 70, 80], held=held, asks={"up": 2}, **ramps),
        unit("gas", 30, 50, [0, 10, 10, 0], on=[0, 1, 1, 0], state=OFF, min_mw=10, **times),
        unit("nuclear", 10, 5, [10] * 4, must_run=True),
        unit("quick", 20, 99, [0] * 4, on=[0] * 4, state=OFF, held={"non_spinning": [5] * 4}),
        wind("wind", [20] * 4, sells=True, min_mw=np.full(4, 5.0)),
        load("town", [50] * 4, bus="b"),
        banded,
        (bidder, replace(position, plan={"bids": np.zeros((1, 4))})),
        pool,
        industry(Process("melt", 10, 2, 1, 2), [1, 1, 0, 0]),
    ]
    mill = assets.pop()
    assets.append((mill[0], Award(mill[1].mw, lines=mill[1].lines)))
    return play(assets, [[30] * 4] * 2, {"wind": [15, 20, 20, 20]}, two_buses(55))


def award(name, part, hour, value):
    def corrupt(day):
        held = day.market_day.clearing.awards[name]
        {"mw": held.mw, **held.reserve_mw, **held.plan}[part][..., hour] = value

    return corrupt


def actual(name, part, hour, value):
    def corrupt(day):
        done = day.market_day.operation.deliveries[name]
        {"mw": done.mw, **done.detail}[part][..., hour] = value

    return corrupt


def offered(name, **facts):
    def corrupt(day):
        offers = [o.changed(**facts) if o.name == name else o for o in day.market_day.offers]
        day.market_day = replace(day.market_day, offers=offers)

    return corrupt


def ruled(**rules):
    def corrupt(day):
        day.market_day = replace(
            day.market_day, rules=day.market_day.rules.model_copy(update=rules)
        )

    return corrupt


def paid(asset, item, amount=1.0, payer="operator"):
    return lambda day: day.settlement.ledger.entries.append(
        Entry(payer, asset, item, asset, amount)
    )


def both(*corruptions):
    return lambda day: [corrupt(day) for corrupt in corruptions]


def for_both_stages(change, stage):
    return [
        (change("coal", "mw", 0, 91), "balance", "system", stage),
        (change("coal", "mw", 0, np.nan), "balance", "system", stage),
        (change("town", "mw", 0, -56), "line", "ab", stage),
        (change("coal", "mw", 1, 151), "limit", "coal", f"{stage}: above its capacity"),
        (change("gas", "mw", 0, 1), "limit", "gas", f"{stage}: above its capacity"),
        (change("coal", "mw", 2, 39), "limit", "coal", f"{stage}: below its minimum"),
        (change("gas", "on", 1, 0.5), "limit", "gas", f"{stage}: partly on"),
        (change("nuclear", "on", 2, 0), "limit", "nuclear", f"{stage}: a must-run unit is off"),
        (change("coal", "mw", 3, 111), "ramp", "coal", f"{stage}: rises"),
        (change("coal", "mw", 0, 131), "ramp", "coal", f"{stage}: rises"),
        (change("coal", "mw", 0, 49), "ramp", "coal", f"{stage}: falls"),
        (change("gas", "mw", 1, 16), "ramp", "gas", f"{stage}: rises"),
        (change("gas", "mw", 2, 16), "ramp", "gas", f"{stage}: falls"),
        (change("gas", "on", 2, 0), "up_time", "gas", stage),
        (offered("gas", state=UnitState(1, 1, 10)), "up_time", "gas", stage),
        (offered("gas", state=UnitState(1, 9, 10)), "down_time", "gas", stage),
        (offered("gas", state=UnitState(0, 1, 0), min_down_h=3), "down_time", "gas", stage),
        (change("mill", "lines", 1, 0), "process", "mill", f"{stage}: process melt runs 1 blocks"),
        (change("mill", "lines", slice(2), [2, 0]), "process", "mill", "0 to 1 whole lines"),
        (change("mill", "lines", slice(3), [1, 0, 1]), "process", "mill", "is interrupted"),
        (change("mill", "lines", slice(3), [1, 0, 1]), "process", "mill", "lasts 3 hours"),
    ]


def out_of_order(day):
    chain = (Process("melt", 5, 2, 1, 2), Process("roll", 5, 2, 1, 2))
    lines = np.array([[0.0, 0, 1, 1], [1, 1, 0, 0]])
    offered("mill", chains=(chain,))(day)
    for by_asset in (day.market_day.clearing.awards, day.market_day.operation.deliveries):
        by_asset["mill"] = replace(by_asset["mill"], lines=lines)


CORRUPTIONS = [
    *for_both_stages(award, "schedule"),
    *for_both_stages(actual, "real time"),
    (lambda day: day.market_day.operation.dumped_mw.fill(-1), "balance", "a", "negative dumping"),
    (both(offered("coal", relaxed=True), actual("coal", "mw", 0, -1)), "limit", "coal", "zero"),
    (offered("coal", available_mw=mw(150, 89, 150, 150)), "reserve", "coal", "deliverable"),
    (offered("coal", min_mw=66), "reserve", "coal", "deliverable"),
    (award("coal", "up", 0, 11), "reserve", "coal", "deliverable"),
    (award("coal", "down", 0, 11), "reserve", "coal", "deliverable"),
    (award("coal", "up", 0, -1), "reserve", "coal", "deliverable"),
    (award("quick", "on", 0, 1), "reserve", "quick", "deliverable"),
    (offered("quick", ramp_up_mw=8), "reserve", "quick", "deliverable"),
    (ruled(max_demand_reserve_share=0.5), "reserve", "system", "its share"),
    (award("wind", "mw", 0, 21), "limit", "wind", "outside its offer"),
    (actual("wind", "mw", 0, 16), "limit", "wind", "miss the wind"),
    (both(actual("wind", "mw", 0, 4), actual("wind", "spilled", 0, 11)), "limit", "wind", "minim"),
    (award("town", "mw", 0, -49), "limit", "town", "outside its offer"),
    (actual("town", "mw", 0, -49), "limit", "town", "consumption misses"),
    (actual("town", "shed", 0, 51), "limit", "town", "shedding is outside"),
    (award("band", "mw", 0, -13), "limit", "band", "outside its offer"),
    (actual("band", "moved", 0, 1), "reserve", "band", "outside its band"),
    (award("bidder", "bids", 0, 6), "limit", "bidder", "bids are outside"),
    (award("pool", "mw", 0, -39), "limit", "pool", "outside its offer"),
    (award("pool", "up", 3, 11), "reserve", "pool", "breaks its terms"),
    (award("pool", "up", 0, 4), "reserve", "pool", "breaks its terms"),
    (actual("pool", "cut", 0, 1), "reserve", "pool", "breaks its terms"),
    (actual("pool", "back", 0, 1), "reserve", "pool", "breaks its terms"),
    (actual("pool", "back", 1, 11), "reserve", "pool", "breaks its terms"),
    (actual("pool", "back", 1, 4), "recovery", "pool", "neither recovered nor carried"),
    (actual("pool", "back", slice(1, 3), [0, 5]), "recovery", "pool", "outside its window"),
    (actual("pool", "cut", 3, 5), "recovery", "pool", "too many"),
    (actual("pool", "cut", 1, 5), "recovery", "pool", "cut while it recovers"),
    (award("mill", "mw", 0, -9), "limit", "mill", "outside its offer"),
    (actual("mill", "lines", slice(3), [0, 1, 1]), "reserve", "mill", "beyond its reserve"),
    (out_of_order, "process", "mill", "out of order"),
    (paid("coal", "gift"), "operator", "operator", "ends the day at -1.00"),
    (paid("coal", "fuel", np.nan, payer="costs"), "payment", "coal", "fuel is nan"),
    *[
        (paid("coal", item), "payment", "coal", f"{item} is")
        for item in ("energy", "balancing", "imbalance", "reserve", "reserve_penalty", "make_whole")
    ],
    *[
        (paid("town", item), "payment", "town", f"{item} is")
        for item in ("reserve_charge", "uplift_charge", "congestion_rent", "residual")
    ],
    (
        lambda day: day.settlement.reserve_prices["up"].fill(1),
        "price",
        "system",
        "not the one paid",
    ),
    (ruled(price_cap=29), "price", "system", "the cap"),
    (ruled(price_floor=31), "price", "system", "the floor"),
]


@pytest.mark.parametrize(
    ("corrupt", "check", "subject", "words"),
    CORRUPTIONS,
    ids=[f"{place} {each[1]} {each[2]}" for place, each in enumerate(CORRUPTIONS)],
)
def test_a_corrupted_day_is_caught(corrupt, check, subject, words):
    day = sound_day()
    corrupt(day)
    found = day.findings()
    assert [f for f in found if (f.check, f.subject) == (check, subject) and words in f.detail]


def test_a_finding_names_the_hour_and_the_amount():
    day = sound_day()
    actual("gas", "mw", 2, 17)(day)
    assert ("ramp", "gas", 3, "real time: falls too fast by 2 MW") in day.findings()
