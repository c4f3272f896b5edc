"""The Mesa model, whose step is one market day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import mesa
import numpy as np

from agents.contracts.book import ContractBook
from agents.history import DayPrices, History
from agents.operator import Cleared, SystemOperator
from agents.owner import make_owner
from market.arrays import DUST_MW, Array
from market.audit import Audit
from market.audit.findings import Finding
from market.day import PRODUCTS, Outcome, Scenarios
from market.errors import RunError
from market.offers import WindOffer
from market.parameters import read_only
from market.record import Trading
from market.settlement import COSTS, Settlement, settle
from scenarios.case import Case
from scenarios.records import Records
from scenarios.world import Published
from simulation.cases import open_world


@dataclass(frozen=True)
class DayResult:
    """One finished day. `cost` is what it truly cost all parties together."""

    day: int
    scenarios: Scenarios
    revealed: Mapping[str, Array]
    trading: Trading
    settlement: Settlement
    prices: DayPrices
    findings: list[Finding]
    learning: Mapping[str, Mapping[str, float]]
    notes: list[str]
    cost: float
    interventions: Sequence[tuple[Any, ...]]
    contracts: Sequence[Mapping[str, Any]] = ()
    details: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)


class MarketModel(mesa.Model):  # type: ignore[misc]
    """`day` counts the finished days, and `result` is the latest.

    `state` and `restore` hold all that crosses midnight.
    """

    def __init__(
        self,
        case: Case,
        *,
        effort: Literal["exact", "fast"] = "fast",
        records: Records | None = None,
    ) -> None:
        super().__init__(rng=case.seed)
        self.world = world = open_world(case, effort, records)
        self.case, self.rules = world.case, world.rules
        self._public_rules = read_only(self.rules)  # strategies may be users' code
        self.operator = SystemOperator(self, self.rules, self.case.operator.risk, world.network)
        self.owners = {
            name: make_owner(self, name, assets, self.case.agents.get(name), self.case.seed)
            for name, assets in self.case.owners().items()
        }
        self.desks = [desk for owner in self.owners.values() for desk in owner.desks.values()]
        self.contracts = ContractBook(self.case.contracts, self.owners)
        self.history = History(world.network.index, world.day_h)
        self.audit = Audit(world.network)
        self.asset_states: dict[str, dict[str, Any]] = {}
        self.day = 0
        self.result: DayResult | None = None
        # Mesa 3.3 numbers agents in a table on the class, which would keep every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def step(self) -> None:
        self.world.require_days(self.day + 1)
        try:
            published = self.forecast()
            published = self.contract(published)
            self.offer(published)
            cleared = self.clear(published)
            revealed = self.world.reveal(self.day)
            trading = self.operate(published, cleared, revealed)
            settlement = self.settle(trading)
            prices = self.learn(trading, settlement, revealed)
            self.result = self._close(published, cleared, revealed, trading, settlement, prices)
        except RunError as error:
            raise RunError(f"day {self.day}: {error}") from error
        self.day += 1

    def forecast(self) -> Published:
        return self.world.publish(self.day, self.asset_states)

    def contract(self, published: Published) -> Published:
        """What was published, with the volumes contracted taken out of the aggregators' pools."""
        return self.contracts.negotiate(published, self.history, self._public_rules)

    def offer(self, published: Published) -> None:
        for owner in self.owners.values():
            owner.make_offers(published, self.history, self._public_rules)

    def clear(self, published: Published) -> Cleared:
        offers = [offer for owner in self.owners.values() for offer in owner.offers]
        return self.operator.clear(offers, published)

    def operate(
        self, published: Published, cleared: Cleared, revealed: Mapping[str, Array]
    ) -> Trading:
        awards = cleared.clearing.first(self.world.day_h).awards
        outcomes: dict[str, Outcome] = {}
        self.contracts.call(awards, revealed)
        for desk in self.desks:
            outcomes |= desk.outcomes(self.day, awards, revealed)
        self.contracts.deliver(outcomes)
        return self.operator.operate(cleared, outcomes, published.scenarios)

    def settle(self, trading: Trading) -> Settlement:
        settlement = settle(trading)
        for desk in self.desks:
            desk.settle(trading, settlement.ledger)
        self.contracts.settle(trading, settlement)
        return settlement

    def learn(
        self, trading: Trading, settlement: Settlement, revealed: Mapping[str, Array]
    ) -> DayPrices:
        error_mw = np.zeros(self.world.day_h)
        for offer in trading.offers:
            if isinstance(offer, WindOffer) and offer.wind:
                error_mw += revealed[offer.name] - offer.forecast_mw[: len(error_mw)]
        energy = (trading.clearing.prices, trading.operation.prices)
        prices = self.history.add(
            (*energy, settlement.surplus_prices, settlement.deficit_prices),
            [settlement.reserve_prices[product] for product in PRODUCTS],
            error_mw,
        )
        entries = settlement.ledger.by_party()
        for name, owner in self.owners.items():
            owner.learn(self.day, trading, entries[name], prices)
        self.contracts.learn(self.day, trading, revealed)
        return prices

    def _close(
        self,
        published: Published,
        cleared: Cleared,
        revealed: Mapping[str, Array],
        trading: Trading,
        settlement: Settlement,
        prices: DayPrices,
    ) -> DayResult:
        """Audit the day and take its state across midnight."""
        awards, deliveries = trading.clearing.awards, trading.operation.deliveries
        self.asset_states = {
            offer.name: offer.state_after(awards[offer.name], deliveries[offer.name])
            for offer in trading.offers
        }
        findings = self.audit.check(trading, settlement) + self.contracts.audit(trading, settlement)
        for desk in self.desks:
            desk.carry(self.asset_states)
            findings += desk.audit(trading)
        events = {
            "load was shed": trading.operation.total("shed") > DUST_MW,
            "surplus output was dumped": trading.operation.dumped_mw.sum() > DUST_MW,
            f"the proven gap is above market.gap, {self.rules.gap:.2%}": (
                trading.clearing.gap > self.rules.gap + 1e-5
            ),
        }
        told = dict.fromkeys(note for desk in self.desks for note in desk.notes())
        return DayResult(
            day=self.day,
            scenarios=published.scenarios,
            revealed=revealed,
            trading=trading,
            settlement=settlement,
            prices=prices,
            findings=findings,
            learning={name: owner.record() for name, owner in self.owners.items()},
            notes=[*self.contracts.notes, *told, *cleared.notes, *filter(events.get, events)],
            cost=settlement.ledger.balances().get(COSTS, 0.0),
            interventions=cleared.interventions,
            contracts=[contract.figures for contract in self.contracts.today],
            details={name: own for desk in self.desks for name, own in desk.details().items()},
        )

    def state(self) -> dict[str, Any]:
        return {
            "day": self.day,
            "assets": self.asset_states,
            "agents": {name: owner.state() for name, owner in self.owners.items()},
            "history": self.history.state(),
            "contracts": self.contracts.state(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.day, self.asset_states = state["day"], dict(state["assets"])
        self.history.restore(state["history"])
        self.contracts.restore(state["contracts"])
        for name, owner in self.owners.items():
            owner.restore(state["agents"][name])
