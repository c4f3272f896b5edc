"""Small days whose awards are given by hand, taken through real time, settlement and the audit."""

from dataclasses import dataclass, replace

import numpy as np

from market.audit import Audit
from market.clearing import CLEARING_MODELS
from market.core.awards import Award, Clearing, Outcome
from market.core.network import Branch, Network
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.core.time_axis import TimeAxis
from market.day import MarketDay
from market.offers import (
    AggregatorOffer,
    DemandReserve,
    IndustryOffer,
    LoadOffer,
    UnitOffer,
    UnitState,
    WindOffer,
)
from market.realtime import operate
from market.settlement import Settlement, settle


def hours_long(count):
    return TimeAxis(day_h=count)


ONE_BUS = Network(["a"])
OFF = UnitState(0, 100, 0)


def two_buses(limit_mw):
    return Network([], [Branch("ab", "a", "b", 0.1, limit_mw)])


def mw(*values):
    return np.array(values, dtype=float)


def _held(reserve):
    return {product: mw(*values) for product, values in reserve.items()}


def unit(name, size_mw, price, schedule, *, bus="a", on=None, held=None, asks=None, **facts):
    """An offer of one block, and its award. It is on all day unless `on` says otherwise."""
    hours, held = len(schedule), _held(held or {})
    fields = {
        "axis": hours_long(hours),
        "block_mw": mw(size_mw),
        "block_price": np.full((1, hours), float(price)),
        "available_mw": np.full(hours, float(size_mw)),
        "state": UnitState(1, 100, schedule[0]),
        "reserve_price": {p: np.full(hours, (asks or {}).get(p, 0.0)) for p in held},
    }
    offer = UnitOffer(name=name, bus=bus, owner=name, **fields | facts)
    return offer, Award(mw(*schedule), held, on=np.ones(hours) if on is None else mw(*on))


def load(name, demand, *, bus="a", value=1000, **facts):
    fields = {"name": name, "bus": bus, "owner": name, "value_of_lost_load": value}
    return LoadOffer(**fields, axis=hours_long(len(demand)), mw=mw(*demand), **facts), Award(
        -mw(*demand)
    )


def wind(name, schedule, *, bus="a", sells=False, **facts):
    fields = {"name": name, "bus": bus, "owner": name, "capacity_mw": 200}
    quantity_mw = mw(*schedule) if sells else None
    offer = WindOffer(
        **fields,
        axis=hours_long(len(schedule)),
        forecast_mw=mw(*schedule),
        quantity_mw=quantity_mw,
        **facts,
    )
    return offer, Award(mw(*schedule))


def aggregator(demand, up, *, room_mw=10, **terms):
    """It is named `pool`, asks 1 to stand by and 5 for a cut, and recovers all that is cut."""
    ones = np.ones(len(demand))
    usual = {"capacity_price": ones, "energy_price": 5, "recovery_rate": 1}
    reserve = DemandReserve(
        axis=hours_long(len(demand)), up_mw=10 * ones, down_mw=room_mw * ones, **usual | terms
    )
    fields = {"name": "pool", "bus": "a", "owner": "pool", "value_of_lost_load": 1000}
    offer = AggregatorOffer(
        **fields, axis=reserve.axis, mw=mw(*demand), baseline_mw=mw(*demand), reserve=reserve
    )
    return offer, Award(-mw(*demand), {"up": mw(*up)})


def industry(process, lines):
    """It is named `mill`, and holds the reserve to run its one process in any hour."""
    lines, hours = mw(*lines)[None], len(lines)
    fields = {"name": "mill", "bus": "a", "owner": "mill", "value_of_lost_load": 1000}
    offer = IndustryOffer(
        **fields,
        mw=np.zeros(hours),
        chains=((process,),),
        reserve_price=0.0,
        axis=hours_long(hours),
    )
    most, load_mw = np.full_like(lines, process.max_per_hour), process.block_mw * lines[0]
    held = {"up": load_mw, "down": process.block_mw * most[0] - load_mw}
    return offer, Award(-load_mw, held, lines=lines, least_lines=0 * most, most_lines=most)


@dataclass
class Day:
    market_day: MarketDay
    settlement: Settlement

    by_hand: bool = False

    def findings(self):
        audit = Audit(self.market_day.network)
        return audit.check(self.market_day, self.settlement, priced=not self.by_hand)

    def actual(self, name, detail=None):
        delivery = self.market_day.operation.deliveries[name]
        return (delivery.mw if detail is None else delivery.detail[detail]).round(6).tolist()

    def prices(self, bus=0):
        return self.market_day.operation.prices[bus].round(3).tolist()

    def account(self, party):
        """What a party received less what it paid, by item."""
        net = {}
        for payer, payee, item, _, amount in self.settlement.ledger.entries:
            net[item] = net.get(item, 0) + amount * ((payee == party) - (payer == party))
        return {item: round(amount, 2) for item, amount in net.items() if abs(amount) > 0.004}


def play(assets, prices, happened=None, network=ONE_BUS, truths=(), **rules):
    """`happened` gives outcomes by name. The day must pass the audit.

    Its day-ahead prices are given by hand too, and need not support the awards.
    """
    offers, prices = [offer for offer, _ in assets], np.atleast_2d(np.array(prices, dtype=float))
    clearing = Clearing({offer.name: award for offer, award in assets}, prices)
    return _finish(offers, clearing, happened, network, truths, Rules(**rules), by_hand=True)


def auction(assets, happened=None, network=ONE_BUS, **rules):
    """The same, with awards from the auction. Those given only say how long the day is."""
    rules = Rules(clearing="auction", **rules)
    design = CLEARING_MODELS["auction"](rules, network)
    offers = [design.represent(offer)[0] for offer, _ in assets]
    clearing = design.clear(offers, _scenarios(offers, len(assets[0][1].mw)), None)
    awards = {offer.name: offer.completed(clearing.awards[offer.name]) for offer in offers}
    return _finish(
        offers, replace(clearing, awards=awards), happened, network, (), rules, by_hand=False
    )


def _scenarios(offers, hours):
    paths_mw = {o.name: o.forecast_mw[None] for o in offers if isinstance(o, WindOffer)}
    return Scenarios(hours_long(hours), paths_mw=paths_mw)


def _finish(offers, clearing, happened, network, truths, rules, by_hand):
    outcomes = {
        name: outcome if isinstance(outcome, Outcome) else Outcome(mw(*outcome))
        for name, outcome in (happened or {}).items()
    }
    scenarios = _scenarios(offers, clearing.prices.shape[1])
    operation = operate(offers, clearing, outcomes, scenarios, network, rules)
    truths = {offer.name: offer for offer in (*offers, *truths)}
    market_day = MarketDay(
        offers, truths, clearing, outcomes, operation, network, rules, lines_bind_ahead=by_hand
    )
    day = Day(market_day, settle(market_day), by_hand)
    assert day.findings() == []
    return day
