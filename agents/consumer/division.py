"""A consumer's division."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from agents.consumer.enrolment import pay_for_program, responded
from agents.division import DIVISIONS, Division
from agents.knowledge.observation import Observation
from market.core.arrays import Array
from market.core.awards import Award, Outcome
from market.day import MarketDay
from market.settlement import Ledger


@DIVISIONS.register("consumer")
class ConsumerDivision(Division):
    """A load consumes its true demand. So it misses its position by the error of its forecast,
    and by whatever its strategy left out of its offer or added to it."""

    def offer(self, observation: Observation[Any]) -> Any:
        truthful, self._responses = responded(observation)
        if self._responses:
            observation = replace(observation, truthful=truthful)
        offers: Any = super().offer(observation)
        self._forecast_mw = observation.scenarios.forecast_mw
        self._true_mw = {truth.name: truth.mw for truth in observation.truthful}
        self._offered_mw = {offer.name: offer.mw for offer in offers}
        return offers

    def outcomes(
        self, day: int, awards: Mapping[str, Award], revealed: Mapping[str, Array]
    ) -> dict[str, Outcome]:
        outcomes = {}
        for name, true_mw in self._true_mw.items():
            offered_mw, award = self._offered_mw[name], awards[name]
            if name not in revealed and offered_mw is true_mw:
                continue
            hours = len(award.mw)
            demand_mw = (true_mw - offered_mw)[:hours] - award.mw
            least_mw = np.minimum(revealed.get(name, true_mw[:hours]), 0)
            if name in revealed:
                demand_mw += revealed[name] - self._forecast_mw[name][:hours]
            outcomes[name] = Outcome(np.maximum(demand_mw, least_mw))
        return outcomes

    def settle(self, market_day: MarketDay, ledger: Ledger) -> None:
        for name, response in self._responses.items():
            pay_for_program(ledger, self.owner, name, response)

    def details(self) -> dict[str, dict[str, Array]]:
        return {name: {"tariff": response.tariff} for name, response in self._responses.items()}

    def notes(self) -> list[str]:
        return [note for response in self._responses.values() for note in response.notes]
