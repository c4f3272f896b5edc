"""A consumer's division."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from agents.division import DIVISIONS, Division
from agents.knowledge.observation import Observation
from market.core.arrays import Array, read_only
from market.core.awards import Award, Outcome
from market.day import MarketDay
from market.offers.demand import DemandOffer, customers_of
from market.settlement import COSTS, Ledger
from scenarios.demand_response.response import Response, respond


@DIVISIONS.register("consumer")
class ConsumerDivision(Division):
    """A load consumes its true demand. So it misses its position by the error of its forecast,
    and by whatever its strategy left out of its offer or added to it."""

    def offer(self, observation: Observation[Any]) -> Any:
        self._responses: dict[str, Response] = {}
        truthful = tuple(self._under_program(load, observation) for load in observation.truthful)
        if self._responses:
            observation = replace(observation, truthful=truthful)
        offers: Any = super().offer(observation)
        self._true_mw = {truth.name: truth.mw for truth in observation.truthful}
        self._offered_mw = {offer.name: offer.mw for offer in offers}
        return offers

    def _under_program(self, load: DemandOffer, observation: Observation[Any]) -> DemandOffer:
        """The truthful offer once the load has answered its demand-response program, if any."""
        if (program := getattr(observation.assets[load.name], "program", None)) is None:
            return load
        past, periods = observation.history.days, load.axis.day_periods
        if program.tariff == "market" and not past:
            program = program.model_copy(update={"tariff": None})
        prices = past[-1].at(load.bus) if past else None
        # A period's response needs no other period's load, so the look-ahead can be padded.
        days_mw = np.pad(load.mw, (0, -len(load.mw) % periods)).reshape(-1, periods)
        days = [respond(program, mw, prices, load.axis) for mw in days_mw]
        self._responses[load.name] = days[0]
        load_mw = np.concatenate([day.load_mw for day in days])
        return load.changed(mw=read_only(load_mw[: len(load.mw)]))

    def outcomes(
        self, day: int, awards: Mapping[str, Award], revealed: Mapping[str, Array]
    ) -> dict[str, Outcome]:
        outcomes = {}
        for name, true_mw in self._true_mw.items():
            offered_mw, award = self._offered_mw[name], awards[name]
            if name not in revealed and offered_mw is true_mw:
                continue
            periods = len(award.mw)
            demand_mw = (true_mw - offered_mw)[:periods] - award.mw
            least_mw = np.minimum(revealed.get(name, true_mw[:periods]), 0)
            range_mw = demand_mw, demand_mw
            if name in revealed:
                forecast_mw = self._scenarios.forecast_mw[name][:periods]
                low_mw, high_mw = self._scenarios.range_mw(name) - forecast_mw
                range_mw = demand_mw + low_mw, demand_mw + high_mw
                demand_mw = demand_mw + (revealed[name] - forecast_mw)
            outcomes[name] = Outcome(np.maximum(demand_mw, least_mw), range_mw=range_mw)
        return outcomes

    def settle(self, market_day: MarketDay, ledger: Ledger) -> None:
        """The owner is the retailer: it buys the energy, and bears the change in bills."""
        for name, response in self._responses.items():
            customers = customers_of(name)
            ledger.pay(customers, self.owner, "tariff", name, response.bills - response.flat_bills)
            ledger.pay(self.owner, customers, "incentive", name, response.incentive_cost)
            ledger.pay(customers, self.owner, "program_penalty", name, response.penalty_income)
            ledger.pay(customers, COSTS, "utility_forgone", name, response.utility_forgone)

    def details(self) -> dict[str, dict[str, Array]]:
        return {name: {"tariff": response.tariff} for name, response in self._responses.items()}

    def notes(self) -> list[str]:
        return [note for response in self._responses.values() for note in response.notes]
