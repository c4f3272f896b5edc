"""All forwards of a run: their prices each day, the cover that they give, and their money."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from agents.contracts.forwards.bargaining import ForwardTalks, Public
from agents.contracts.forwards.position import Agreement, ForwardPosition, ForwardRow
from agents.contracts.forwards.valuation import expected_prices
from agents.knowledge.forecasting import ForecastSettings
from agents.knowledge.history import History
from agents.owner import Owner
from market.audit.findings import Finding
from market.audit.forwards import check_forwards
from market.core.arrays import read_only
from market.core.rules import Rules
from market.day import MarketDay
from market.settlement import Ledger
from scenarios.assets import Asset
from scenarios.case.contracts import SPECULATORS, fair_forward_name, forward_names
from scenarios.world import Published, World

FORWARD = "contract_forward"
"""The ledger's item."""
_USING = ("consumer", "industry", "aggregator")


class ForwardBook:
    """`today` holds the day's forwards, and `rows` what they came to."""

    def __init__(self, world: World, owners: Mapping[str, Owner]) -> None:
        case, self.world, self.owners = world.case, world, owners
        self.axis, self._owned = world.axis, case.owners()
        names = forward_names(case.forwards)
        self._terms = dict(sorted(zip(names, case.forwards, strict=True), key=lambda p: p[0]))
        self._series = {
            name: world.calendar.series.get(f"forwards.{place}", {})
            for place, name in enumerate(names)
        }
        self._fair_mw = {o: c.forward_mw for o, c in sorted(case.agents.items()) if c.forward_mw}
        self.today: list[ForwardPosition] = []
        self.rows: list[ForwardRow] = []
        self.notes: list[str] = []
        self.talks = ForwardTalks(case, owners, self._terms, self._series)
        self._assets = {asset.name: asset for asset in world.assets}
        for name, terms in self._terms.items():
            for party, sells in ((terms.seller, True), (terms.buyer, False)):
                owners[party].forward_roles[name] = self._hedged(party, sells, terms.farm).role
        for party, mw in self._fair_mw.items():
            owners[party].forward_roles[fair_forward_name(party)] = self._hedged(party, mw > 0).role

    def _hedged(self, owner: str, sells: bool, farm: str | None = None) -> Asset:
        """The owner's asset that a forward is most likely meant for."""
        assets = self._owned[owner]
        role_mw = {asset.role: 0.0 for asset in assets}
        for asset in assets:
            role_mw[asset.role] += asset.size_mw
        return max(
            assets,
            key=lambda a: (a.name == farm, (a.role in _USING) != sells, role_mw[a.role], a.size_mw),
        )

    def agree(self, published: Published, history: History, rules: Rules) -> None:
        """Price the day's forwards, and tell each owner its cover."""
        if not (self._terms or self._fair_mw):
            return
        public, self.notes = (published, history, rules), []
        self.today = [self._at_fair_price(o, mw, public) for o, mw in self._fair_mw.items()]
        unpriced: list[ForwardPosition] = []
        for name in self._terms:
            position = self._position(name, published)
            (unpriced if position.price is None else self.today).append(position)
        for position in unpriced:  # each side counts the forwards that it holds already
            agreed = self.talks.bargain(position, self.today, public)
            if isinstance(agreed, str):
                self.notes.append(f"no forward {position.name}: {agreed}")
            else:
                self.today.append(replace(position, price=agreed.price, agreement=agreed))
        for name, owner in self.owners.items():
            sold_mw = (position.side(name) * position.mw for position in self.today)
            owner.cover_mw = read_only(sum(sold_mw, np.zeros(self.axis.periods)))

    def _position(self, name: str, published: Published) -> ForwardPosition:
        terms, series = self._terms[name], self._series[name]
        day = self.world.data_day(published.scenarios.day)
        if terms.farm is None:
            mw, bus = series["mw"].periods(day, self.axis.periods), terms.bus
        else:
            mw = terms.share * published.scenarios.forecast_mw[terms.farm]
            bus = terms.bus or self._assets[terms.farm].bus
        parties = (name, terms.seller, terms.buyer, bus or self._own_bus(name, terms.seller, True))
        if terms.price is not None:
            price = series["price"].periods(day, self.axis.day_periods)
            return ForwardPosition(*parties, "fixed", mw, price, terms.farm, terms.share)
        agreed = self.talks.running.get(name)
        agreed_price = agreed.price if agreed else None
        return ForwardPosition(
            *parties, "bargained", mw, agreed_price, terms.farm, terms.share, agreed
        )

    def _own_bus(self, name: str, owner: str, sells: bool) -> str:
        bus = self._hedged(owner, sells).bus
        if self.world.case.lines and {asset.bus for asset in self._owned[owner]} != {bus}:
            self.notes.append(
                f"the forward {name} names no bus, and is settled at {bus}, one of {owner}'s"
            )
        return bus

    def _at_fair_price(self, owner: str, sold_mw: float, public: Public) -> ForwardPosition:
        """Speculators who know the public history compete until they expect to gain nothing."""
        name, price, agreed = fair_forward_name(owner), None, None
        bus, role = self._own_bus(name, owner, sold_mw > 0), self.owners[owner].forward_roles[name]
        if public[1].days:
            observation = self.owners[owner].observe(role, *public)
            price = float(expected_prices(observation, bus, ForecastSettings(), 1).mean())
            agreed = Agreement(price, price)
        seller, buyer = (owner, SPECULATORS) if sold_mw > 0 else (SPECULATORS, owner)
        mw = np.full(self.axis.periods, abs(sold_mw))
        return ForwardPosition(name, seller, buyer, bus, "fair", mw, price, agreement=agreed)

    def settle(self, market_day: MarketDay, ledger: Ledger) -> None:
        self.rows = [position.settled(market_day) for position in self.today]
        for row in self.rows:
            ledger.pay(row.buyer, row.seller, FORWARD, row.forward, row.payment)

    def audit(self, market_day: MarketDay, ledger: Ledger) -> Iterator[Finding]:
        return check_forwards(self.today, market_day, ledger.entries)

    def learn(self, market_day: MarketDay, ledger: Ledger) -> None:
        self.talks.learn(self.today, self.rows, market_day, ledger)

    def state(self) -> dict[str, Any]:
        return self.talks.state()

    def restore(self, state: Mapping[str, Any]) -> None:
        self.talks.restore(state)
