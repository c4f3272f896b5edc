"""The Mesa model, whose step is one market day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import mesa
import numpy as np

from agents.contracts.book import ContractBook
from agents.knowledge.history import DayPrices, History
from agents.operator import Cleared, SystemOperator
from agents.owner import make_owner
from market.audit import Audit
from market.audit.findings import Finding
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import PRODUCTS, Outcome
from market.core.errors import RunError
from market.core.parameters import read_only
from market.core.scenarios import Scenarios
from market.day import MarketDay
from market.settlement import COSTS, Settlement, settle
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from scenarios.world import Published
from simulation.cases import open_world


@dataclass(frozen=True)
class DayResult:
    """One finished day. `cost` is what it truly cost all parties together."""

    day: int
    scenarios: Scenarios
    revealed: Mapping[str, Array]
    market_day: MarketDay
    settlement: Settlement
    prices: DayPrices
    findings: list[Finding]
    learning: Mapping[str, Mapping[str, float]]
    notes: list[str]
    cost: float
    interventions: Sequence[tuple[Any, ...]]
    contracts: Sequence[Mapping[str, Any]] = ()
    details: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)

    trading = property(lambda self: self.market_day)  # its released name


class MarketModel(mesa.Model):  # type: ignore[misc]
    """`day` counts the finished days, and `result` is the latest.

    `state` and `restore` hold all that crosses midnight.
    """

    def __init__(
        self,
        case: Case,
        *,
        effort: Literal["exact", "fast"] = "fast",
        records: DataFiles | None = None,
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
        self.divisions = [
            division for owner in self.owners.values() for division in owner.divisions.values()
        ]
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
            market_day = self.operate(published, cleared, revealed)
            settlement = self.settle(market_day)
            prices = self.learn(market_day, settlement, revealed)
            self.result = self._close(published, cleared, revealed, market_day, settlement, prices)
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
    ) -> MarketDay:
        awards = cleared.clearing.first(self.world.day_h).awards
        outcomes: dict[str, Outcome] = {}
        self.contracts.call(awards, revealed)
        for division in self.divisions:
            outcomes |= division.outcomes(self.day, awards, revealed)
        self.contracts.deliver(outcomes)
        return self.operator.operate(cleared, outcomes, published.scenarios)

    def settle(self, market_day: MarketDay) -> Settlement:
        settlement = settle(market_day)
        for division in self.divisions:
            division.settle(market_day, settlement.ledger)
        self.contracts.settle(market_day, settlement)
        return settlement

    def learn(
        self, market_day: MarketDay, settlement: Settlement, revealed: Mapping[str, Array]
    ) -> DayPrices:
        error_mw = np.zeros(self.world.day_h)
        for offer in market_day.offers:
            if (forecast_mw := offer.forecast_wind_mw) is not None:
                error_mw += revealed[offer.name] - forecast_mw[: len(error_mw)]
        energy = (market_day.clearing.prices, market_day.operation.prices)
        prices = self.history.add(
            (*energy, settlement.surplus_prices, settlement.deficit_prices),
            [settlement.reserve_prices[product] for product in PRODUCTS],
            error_mw,
        )
        entries = settlement.ledger.by_party()
        for name, owner in self.owners.items():
            owner.learn(self.day, market_day, entries[name], prices)
        self.contracts.learn(self.day, market_day, revealed)
        return prices

    def _close(
        self,
        published: Published,
        cleared: Cleared,
        revealed: Mapping[str, Array],
        market_day: MarketDay,
        settlement: Settlement,
        prices: DayPrices,
    ) -> DayResult:
        """Audit the day and take its state across midnight."""
        awards, deliveries = market_day.clearing.awards, market_day.operation.deliveries
        self.asset_states = {
            offer.name: offer.state_after(awards[offer.name], deliveries[offer.name])
            for offer in market_day.offers
        }
        findings = self.audit.check(market_day, settlement) + self.contracts.audit(
            market_day, settlement
        )
        for division in self.divisions:
            division.carry(self.asset_states)
            findings += division.audit(market_day)
        events = {
            "load was shed": market_day.operation.total("shed") > NEGLIGIBLE_MW,
            "surplus output was dumped": market_day.operation.dumped_mw.sum() > NEGLIGIBLE_MW,
            f"the proven gap is above market.gap, {self.rules.gap:.2%}": (
                market_day.clearing.gap > self.rules.gap + 1e-5
            ),
        }
        told = dict.fromkeys(note for division in self.divisions for note in division.notes())
        return DayResult(
            day=self.day,
            scenarios=published.scenarios,
            revealed=revealed,
            market_day=market_day,
            settlement=settlement,
            prices=prices,
            findings=findings,
            learning={name: owner.record() for name, owner in self.owners.items()},
            notes=[*self.contracts.notes, *told, *cleared.notes, *filter(events.get, events)],
            cost=settlement.ledger.balances().get(COSTS, 0.0),
            interventions=cleared.interventions,
            contracts=[contract.figures for contract in self.contracts.today],
            details={
                name: own for division in self.divisions for name, own in division.details().items()
            },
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
