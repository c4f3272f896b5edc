"""A fresh `best_response` that watches an owner's days, and then says what it would offer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, cast

from agents.choices import FOR_EVERY_ROLE
from agents.division import Division
from agents.knowledge.observation import Observation
from agents.knowledge.statement import Statement
from agents.owner import where_raised
from agents.strategy import STRATEGIES, Strategy
from market.core.notes import collected_notes
from market.offers import Offer
from simulation.results.settling.behaviour import learns

WATCHED_DAYS = 40


class Watcher:
    """It takes the place of a division's strategy, which goes on deciding as before."""

    frozen = False
    """So that it is given the statements, whatever the real strategy is."""

    def __init__(self, real: Strategy, fresh: Strategy) -> None:
        self._real, self._fresh = real, fresh
        self.learns = learns(real) and not real.frozen
        self.fault: str | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def offer(self, observation: Observation[Any]) -> Sequence[Offer]:
        self.would_offer(observation)
        return self._real.offer(observation)

    def would_offer(self, observation: Observation[Any]) -> Sequence[Offer] | None:
        """It gets a copy, so that it draws nothing from the real strategy's random stream."""
        return cast(Sequence[Offer] | None, self._apart(self._fresh.offer, replace(observation)))

    def learn(self, statement: Statement[Any, Any]) -> None:
        if not self._real.frozen:
            self._real.learn(statement)
        self._apart(self._fresh.learn, statement)

    def _apart(self, call: Callable[[Any], Any], argument: Any) -> Any:
        """Neither its notes nor its errors are the run's."""
        try:
            with collected_notes():
                return None if self.fault else call(argument)
        except Exception as error:
            self.fault = where_raised(error)
            return None


def watch(division: Division, role: str) -> Watcher | None:
    """None for a role that has no `best_response`."""
    if (key := f"{role}.{FOR_EVERY_ROLE}") not in STRATEGIES:
        return None
    watcher = Watcher(division.strategy, STRATEGIES[key](STRATEGIES[key].Settings()))
    division.strategy = cast(Strategy, watcher)
    return watcher
