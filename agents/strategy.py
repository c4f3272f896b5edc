"""The contract of a strategy, and where strategies are found."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

from agents.knowledge.observation import Observation
from agents.knowledge.statement import Statement
from market.core.errors import InputError
from market.core.parameters import Parameters
from market.core.registry import Registry
from market.offers import Offer


class Strategy:
    """Offers true costs, and leaves the scheduling to the operator."""

    role: ClassVar[str] = "any"
    """The assets that it offers: thermal, wind, aggregator, industry, consumer, and so on."""
    Settings: ClassVar[type[Parameters]] = Parameters
    """Its typed parameters, which a case sets beside its name."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    def offer(self, observation: Observation[Any]) -> Sequence[Offer]:
        """One offer for each of `observation.truthful`."""
        return observation.truthful

    def learn(self, statement: Statement[Any, Any]) -> None:
        """Called once the day is settled."""

    def record(self) -> Mapping[str, float]:
        """What it chose today and now believes, for the `learning` table."""
        return {}

    def state(self) -> Any:
        """All that it has learned, as JSON. A resumed run gives it to `restore`."""
        return None

    def restore(self, state: Any) -> None:
        pass


StrategyT = TypeVar("StrategyT", bound=type[Strategy])
STRATEGIES: Registry[type[Strategy]] = Registry("strategy", "agents", module="strategies")
"""Keyed `role.name`, since two roles may use one name."""


def strategy(name: str) -> Callable[[StrategyT], StrategyT]:
    """A class decorator that lets cases choose the strategy by this name."""

    def add(kind: StrategyT) -> StrategyT:
        if not (isinstance(kind, type) and issubclass(kind, Strategy)):
            raise InputError(f"the strategy '{name}' must be a subclass of Strategy")
        STRATEGIES.register(f"{kind.role}.{name}")(kind)
        return kind

    return add


strategy("truthful")(Strategy)
