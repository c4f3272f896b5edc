"""One morning's talks: each farm weighs every aggregator, and bargains with the best."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.contracts.contract import Contract
from agents.contracts.parties import forecast_of
from agents.contracts.rules import Bargain, ContractRule, checked_price, is_within
from agents.contracts.valuation import Exposure, Proposal, Supply, avoided, needs_mw
from agents.knowledge.expectations import Expectations
from agents.knowledge.history import History
from agents.owner import Owner
from market.core.arrays import NEGLIGIBLE_MW
from market.core.errors import RunError
from market.core.rules import Rules
from scenarios.world import Published

Pairs = dict[str, dict[str, dict[str, Any]]]
"""By farm and aggregator: the rule's `memory`, the latest `gains`, and the end of any pause."""
_LEAST_SURPLUS = 1e-6


def sells_contracts(owner: Owner) -> bool:
    division = owner.divisions.get("aggregator")
    return division is not None and hasattr(division.strategy, "contract_share")


class Negotiation:
    """`truths` are the truthful offers, less what has been contracted so far."""

    def __init__(
        self,
        rule: ContractRule,
        owners: Mapping[str, Owner],
        published: Published,
        history: History,
        rules: Rules,
        deviations_mw: Mapping[str, Any],
    ) -> None:
        self.rule, self.settings, self.owners = rule, rule.settings, owners
        self._public, self._deviations_mw = (published, history, rules), deviations_mw
        self.day, self.axis = published.scenarios.day, published.scenarios.axis
        self.truths: dict[str, Any] = dict(published.truths)
        self.notes: list[str] = []
        self._supplies: dict[str, Supply] = {}
        self.shares = {
            name: share
            for owner in filter(sells_contracts, owners.values())
            for share in [self._share(owner)]
            for name in owner.divisions["aggregator"].assets
            if self.truths[name].reserve is not None
        }
        # A farm's exposure follows from the quantity that it will offer, so that is asked first.
        buyers = self.settings.buyers
        offers: list[Any] = [
            offer
            for name, owner in owners.items()
            if "wind" in owner.divisions and (buyers is None or name in buyers)
            for offer in owner.offer_early("wind", *self._public)
        ]
        self.farm_names = sorted(offer.name for offer in offers)
        self.farms = {offer.name: offer for offer in offers if not offer.paid_as_delivered}

    def agree(self, running: Mapping[str, Mapping[str, Any]], pairs: Pairs) -> list[Contract]:
        """Running contracts keep their volumes. Other farms take turns at choosing first."""
        names = sorted(self.farms)
        kept = {name: self._continued(name, running[name]) for name in names if name in running}
        first = self.day % max(len(names), 1)
        for name in names[first:] + names[:first]:
            kept[name] = kept.get(name) or self._new(name, pairs.setdefault(name, {}))
        if not self.farm_names:
            self.notes.append("no contract can be made: there is no wind farm to buy one")
        elif not self.farms:
            self.notes.append(
                "no contract can be made: market.wind_exempt or market.wind_tariff exempts all"
                " wind, so no producer has an imbalance to cover"
            )
        elif not self.shares:
            self.notes.append("no contract can be made: the aggregators have no flexible pool")
        return [contract for _, contract in sorted(kept.items()) if contract]

    def _continued(self, farm: str, terms: Mapping[str, Any]) -> Contract | None:
        if (name := terms["aggregator"]) not in self.shares:
            return None
        supply, exposure = self._supply(name), self._exposure(farm)
        volumes_mw = np.minimum(terms["volumes_mw"], supply.left_mw)
        if volumes_mw.sum() <= NEGLIGIBLE_MW:
            return None
        proposal = supply.value(exposure, volumes_mw)
        return self._signed(farm, name, terms["price"], terms["age_days"], proposal, exposure)

    def _new(self, farm: str, pairs: dict[str, dict[str, Any]]) -> Contract | None:
        willing = [
            name
            for name, share in sorted(self.shares.items())
            if share > 0 and pairs.get(name, {}).get("from_day", 0) <= self.day
        ]
        if not willing:
            return None
        first = self.day % len(willing)  # so that equal aggregators win in turn
        exposure = self._exposure(farm)
        proposals = {
            n: self._supply(n).propose(exposure) for n in willing[first:] + willing[:first]
        }
        name, *others = sorted(proposals, key=lambda n: -round(proposals[n].surplus, 6))
        best = proposals[name]
        if best.surplus <= _LEAST_SURPLUS:
            self.notes.append(f"no contract for {farm}: none would leave a surplus to share")
            return None
        rival_surplus = min(max(proposals[others[0]].surplus, 0), best.surplus) if others else 0
        rival = best.ceiling - rival_surplus / best.volume_mwh
        pair = pairs.setdefault(name, {"memory": {}, "gains": [], "from_day": 0})
        price = checked_price(
            self.rule, Bargain(best.floor, best.ceiling, rival), pair["memory"], 0
        )
        if price is None:
            self.notes.append(f"no contract for {farm}: no price was agreed")
            return None
        return self._signed(farm, name, price, 0, best, exposure)

    def _signed(
        self, farm: str, name: str, price: float, age: int, proposal: Proposal, exposure: Exposure
    ) -> Contract:
        truth = self.truths[name]
        self.truths[name] = truth.under_contract(*proposal.volumes_mw)
        del self._supplies[name]
        offer = self.farms[farm]
        return Contract(self.settings, offer, truth, price, age, proposal, exposure.avoided)

    def _share(self, owner: Owner) -> float:
        chosen: Any = owner.divisions["aggregator"].strategy
        with owner.answerable():
            share = chosen.contract_share(owner.observe("aggregator", *self._public))
            if not is_within(share, 0, 1):
                raise RunError(f"contract_share must return a share from 0 to 1, not {share!r}")
        return float(share)

    def _supply(self, name: str) -> Supply:
        if name not in self._supplies:
            truth = self.truths[name]
            owner = self.owners[truth.owner]
            observation = owner.observe("aggregator", *self._public)
            forecast = forecast_of(owner, "aggregator")
            self._supplies[name] = Supply(
                self.settings, observation, truth, self.shares[name], forecast
            )
        return self._supplies[name]

    def _exposure(self, farm: str) -> Exposure:
        offer, in_day = self.farms[farm], self.axis.in_day
        owner = self.owners[offer.owner]
        observation = owner.observe("wind", *self._public)
        expected = Expectations(observation, offer.bus, forecast_of(owner, "wind"))
        past_mw = np.reshape(self._deviations_mw.get(farm, []), (-1, self.axis.day_periods))
        prices = (expected.price, *expected.imbalance_prices(past_mw))
        # The operator's schedule is not known yet, so the forecast stands in for it.
        position_mw = offer.forecast_mw if offer.quantity_mw is None else offer.quantity_mw
        deviation_mw = observation.scenarios.paths_mw[farm] - position_mw
        saving = avoided(self.settings, *map(in_day, prices))
        return Exposure(needs_mw(in_day(deviation_mw)), observation.scenarios.probabilities, saving)
