"""One morning's talks: each farm weighs every aggregator, and bargains with those that it needs."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from agents.contracts.contract import Contract, Terms
from agents.contracts.exposure import Exposure
from agents.contracts.package import Package, Tranche
from agents.contracts.parties import forecast_of, risk_of
from agents.contracts.rules import Bargain, ContractRule, Memory, checked_price, is_within
from agents.contracts.valuation import Supply
from agents.knowledge.expectations import Expectations
from agents.knowledge.history import History
from agents.owner import Owner
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.errors import RunError
from market.core.rules import Rules
from scenarios.world import Published

Pairs = dict[str, dict[str, dict[str, Any]]]
"""By farm and aggregator: the rule's `memory`, the latest `gains`, and the end of any pause."""
Running = dict[str, list[dict[str, Any]]]
"""By farm, in the order of their calls: `aggregator`, `price`, `age_days` and `volumes_mw`."""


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
        self._earned: dict[str, Array] = {}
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

    def agree(self, running: Running, pairs: Pairs) -> list[Contract]:
        """Running contracts keep their volumes. Farms take turns at choosing first of the rest."""
        names, signed = sorted(self.farms), {}
        kept = {name: self._continued(name, running.get(name, ())) for name in names}
        first = self.day % max(len(names), 1)
        for name in names[first:] + names[:first]:
            signed[name] = self._bargain(*kept[name], pairs.setdefault(name, {}))
        if not self.farm_names:
            self.notes.append("no contract can be made: there is no wind farm to buy one")
        elif not self.farms:
            self.notes.append(
                "no contract can be made: market.wind_exempt or market.wind_tariff exempts all"
                " wind, so no producer has an imbalance to cover"
            )
        elif not self.shares:
            self.notes.append("no contract can be made: the aggregators have no flexible pool")
        return [contract for name in names for contract in signed[name]]

    def _continued(
        self, farm: str, running: Sequence[Mapping[str, Any]]
    ) -> tuple[Package, list[Terms]]:
        package, agreed = Package.alone(self._exposure(farm)), []
        for terms in (terms for terms in running if terms["aggregator"] in self.shares):
            supply = self._supply(terms["aggregator"])
            volumes_mw = np.minimum(terms["volumes_mw"], supply.left_mw)
            if volumes_mw.sum() > NEGLIGIBLE_MW:
                package = package.adding(supply, volumes_mw)
                agreed.append(Terms(terms["price"], terms["age_days"]))
                self._reserve(package.tranches[-1])
        return package, agreed

    def _bargain(
        self, kept: Package, agreed: list[Terms], pairs: dict[str, dict[str, Any]]
    ) -> list[Contract]:
        """If one aggregator agrees no price, the farm weighs the others again without it."""
        farm, ranked = kept.exposure.farm.name, self._ranked(kept, pairs)
        reason = "none would leave a surplus to share" if ranked else None
        memories = {name: pair["memory"] for name, pair in pairs.items()}
        while True:
            package, trial = kept.extended(ranked), deepcopy(memories)
            new = package.tranches[len(agreed) :]
            terms = [self._terms(tranche, package, kept, ranked, trial) for tranche in new]
            refused = [t.supply for t, own in zip(new, terms, strict=True) if own is None]
            for supply in refused or [tranche.supply for tranche in new]:
                pair = pairs.setdefault(supply.truth.name, {"gains": [], "from_day": 0})
                pair["memory"] = trial[supply.truth.name]
            if not refused:
                break
            ranked, reason = [s for s in ranked if s not in refused], "no price was agreed"
        if reason and not package.tranches:
            self.notes.append(f"no contract for {farm}: {reason}")
        for tranche in new:
            self._reserve(tranche)
        return self._signed(package, [*agreed, *filter(None, terms)])

    def _ranked(self, kept: Package, pairs: Mapping[str, Mapping[str, Any]]) -> list[Supply]:
        """The willing aggregators, by the surplus that each would leave as the only new one."""
        held = {tranche.supply.truth.name for tranche in kept.tranches}
        willing = [
            self._supply(name)
            for name, share in sorted(self.shares.items())
            if share > 0 and name not in held and pairs.get(name, {}).get("from_day", 0) <= self.day
        ]
        if len(willing) < 2:
            return willing
        first = self.day % len(willing)  # so that equal aggregators win in turn
        in_turn = willing[first:] + willing[:first]
        return sorted(in_turn, key=lambda supply: -round(kept.extended([supply]).surplus, 6))

    def _terms(
        self,
        tranche: Tranche,
        package: Package,
        kept: Package,
        ranked: Sequence[Supply],
        memories: dict[str, Memory],
    ) -> Terms | None:
        """The farm bargains only over what it could not get from the other aggregators."""
        supply, proposal = tranche.supply, tranche.proposal
        own = package.surplus - kept.extended(s for s in ranked if s is not supply).surplus
        elsewhere = min(max(proposal.surplus - own, 0), proposal.surplus)
        rival = proposal.ceiling - elsewhere / proposal.volume_mwh
        bargain = Bargain(proposal.floor, proposal.ceiling, rival)
        price = checked_price(self.rule, bargain, memories.setdefault(supply.truth.name, {}), 0)
        return None if price is None else Terms(price, 0, rival)

    def _reserve(self, tranche: Tranche) -> None:
        name = tranche.supply.truth.name
        self.truths[name] = self.truths[name].under_contract(*tranche.proposal.volumes_mw)
        self._earned[name] = tranche.supply.earned + tranche.seller_profits
        del self._supplies[name]

    def _signed(self, package: Package, agreed: Sequence[Terms]) -> list[Contract]:
        exposure, farm = package.exposure, package.exposure.farm
        moved_mw = package.position_mw - exposure.alone_mw
        if moved_mw.any():
            division = self.owners[farm.owner].divisions["wind"]
            farm = farm.changed(quantity_mw=farm.offered_mw + self.axis.padded(moved_mw))
            division.offers = tuple(farm if o.name == farm.name else o for o in division.offers)
        volume_mwh = self.axis.energy_mwh(package.volumes_mw)
        return [
            Contract(
                *(self.settings, farm, supply.truth, terms, proposal, exposure.saving),
                offer_change_mw=moved_mw,
                share=proposal.volume_mwh / volume_mwh,
            )
            for (supply, proposal, _), terms in zip(package.tranches, agreed, strict=True)
        ]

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
            risk = risk_of(self.settings, owner, "aggregator")
            earned = self._earned.get(name, np.zeros(len(observation.scenarios.probabilities)))
            self._supplies[name] = Supply(
                self.settings, observation, truth, self.shares[name], forecast, risk, earned
            )
        return self._supplies[name]

    def _exposure(self, farm: str) -> Exposure:
        offer, in_day = self.farms[farm], self.axis.in_day
        owner = self.owners[offer.owner]
        observation = owner.observe("wind", *self._public)
        expected = Expectations(observation, offer.bus, forecast_of(owner, "wind"))
        past_mw = np.reshape(self._deviations_mw.get(farm, []), (-1, self.axis.day_periods))
        prices = in_day(np.array([expected.price, *expected.imbalance_prices(past_mw)]))
        wind = in_day(observation.scenarios.paths_mw[farm]), observation.scenarios.probabilities
        # A farm that names a price does not know what it will sell.
        chooses = offer.quantity_mw is not None and offer.ask_price is None
        moves = chooses and getattr(owner.divisions["wind"].strategy, "allows_for_contracts", False)
        risk = risk_of(self.settings, owner, "wind")
        return Exposure(self.settings, offer, *wind, prices, risk, bool(moves))
