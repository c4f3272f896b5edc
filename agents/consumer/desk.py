"""A consumer's desk."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.desk import DESKS, Desk
from agents.knowledge import Observation
from market.arrays import Array
from market.day import Award, Outcome


@DESKS.register("consumer")
class ConsumerDesk(Desk):
    """A load consumes its true demand. So it misses its position by the error of its forecast,
    and by whatever its strategy left out of its offer or added to it."""

    def offer(self, observation: Observation[Any]) -> Any:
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
