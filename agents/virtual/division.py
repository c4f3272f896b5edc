"""A virtual trader's division, which keeps the account that its credit depends on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from agents.division import DIVISIONS, Division
from agents.knowledge.statement import Statement
from agents.strategy import Strategy
from market.core.arrays import Array
from market.day import MarketDay
from market.settlement import Ledger
from market.settlement.virtual import traded_spread
from scenarios.assets import Asset


@DIVISIONS.register("virtual")
class VirtualDivision(Division):
    def __init__(self, owner: str, assets: Sequence[Asset], strategy: Strategy, seed: int) -> None:
        super().__init__(owner, assets, strategy, seed)
        self._earned: dict[str, float] = {}
        self._spreads: dict[str, Array] = {}

    def settle(self, market_day: MarketDay, ledger: Ledger) -> None:
        truths: Mapping[str, Any] = market_day.truths
        self._earned = {name: truths[name].earned for name in self.assets}
        for payer, payee, _, asset, amount in ledger.entries:
            if asset in self._earned:
                self._earned[asset] += amount * ((payee == self.owner) - (payer == self.owner))
        self._spreads = {name: traded_spread(market_day, truths[name].bus) for name in self.assets}

    def carry(self, states: dict[str, dict[str, Any]]) -> None:
        for name, earned in self._earned.items():
            states[name]["earned"] = earned

    def details(self) -> dict[str, dict[str, Array]]:
        return {name: {"spread": spread} for name, spread in self._spreads.items()}

    def notes(self) -> Iterator[str]:
        offers: Sequence[Any] = self.offers
        for offer in (offer for offer in offers if self.assets[offer.name].credit):
            if type(self.strategy) is Strategy:
                yield f"{offer.name} takes no position; give its owner the strategy `arbitrage`"
            elif not offer.limit_mw:
                yield f"{offer.name} had lost its credit"
            elif abs(offer.position_mw).max() >= offer.limit_mw:
                yield f"{offer.name} reached its credit limit"

    def learn(self, statement: Statement) -> None:
        """The strategy also sees each trader's `spread`."""
        deliveries = {
            name: replace(statement.deliveries[name], detail=detail)
            for name, detail in self.details().items()
        }
        super().learn(replace(statement, deliveries=deliveries))
