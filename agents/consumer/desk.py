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
    """An uncertain load misses its position by the error of its forecast."""

    def offer(self, observation: Observation[Any]) -> Any:
        self._forecast_mw = observation.scenarios.forecast_mw
        return super().offer(observation)

    def outcomes(
        self, day: int, awards: Mapping[str, Award], revealed: Mapping[str, Array]
    ) -> dict[str, Outcome]:
        outcomes = {}
        for name in self.assets.keys() & revealed.keys():
            actual_mw = revealed[name]
            demand_mw = actual_mw - self._forecast_mw[name][: len(actual_mw)] - awards[name].mw
            outcomes[name] = Outcome(np.maximum(demand_mw, np.minimum(actual_mw, 0)))
        return outcomes
