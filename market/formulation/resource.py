"""The contract between a kind of participant and the clearing problem."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import SumExpression

from market.core.arrays import Array
from market.core.awards import Award
from market.core.registry import Registry
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers import Offer

OfferT = TypeVar("OfferT", bound=Offer)
Values = Mapping[str, Array]


@dataclass(frozen=True)
class Context:
    """The day being cleared. Without `two_stage`, the one scenario is the schedule itself."""

    rules: Rules
    scenarios: Scenarios
    two_stage: bool

    @property
    def hours(self) -> int:
        return self.scenarios.hours

    @property
    def count(self) -> int:
        return len(self.scenarios.probabilities)


@dataclass(frozen=True)
class Variable:
    """An array of variables with today's bounds. Hours are its last axis.

    `ahead` is false for decisions made once the scenario is known. `guided` ones get their
    final values from the resource's own `rounded`.
    """

    shape: tuple[int, ...]
    upper: Array | float = np.inf
    lower: Array | float = 0.0
    ahead: bool = True
    integer: bool = False
    guided: bool = False
    idle_first: bool = False
    """Held at its lower bound in the first solve, because it ties the hours together."""
    countable: bool = False
    """Whole whenever the integers are, though not declared so."""


class Term(NamedTuple):
    """`mw` times an hourly variable, taken `later_h` hours later."""

    variable: str
    mw: Array
    later_h: int = 0


class Frame:
    """The shared lists to which each resource adds its injections, costs and reserve.

    `T` and `S` are the hours and the scenarios. Injections have a stage for each scenario and
    the stage `ahead` for the schedule.
    """

    def __init__(self, model: Any, context: Context) -> None:
        self.model, self.two_stage = model, context.two_stage
        self._sets: dict[int, Any] = {}
        self.T, self.S = self.range(context.hours), self.range(context.count)
        self.ahead = context.count if context.two_stage else 0
        self.stages = self.range(self.ahead + 1)
        self.costs: dict[tuple[str, int | None], list[Any]] = defaultdict(list)
        self.penalties: list[Any] = []
        self.lazy_rows: list[Any] = []
        self.summable: dict[str, list[Any]] = defaultdict(list)

    def range(self, size: int) -> Any:
        if size not in self._sets:
            self._sets[size] = pyo.Set(initialize=range(size), dimen=1)
            self.model.add_component(f"range_{size}", self._sets[size])
        return self._sets[size]

    def inject(self, b: Any, scheduled: Any, actual: Any) -> None:
        """State the block's injection: `scheduled(t)` day-ahead, `actual(s, t)` in a scenario."""
        last = self.ahead if self.two_stage else None
        b.injection = pyo.Expression(
            self.stages, self.T, rule=lambda _, s, t: scheduled(t) if s == last else actual(s, t)
        )

    def hold(self, b: Any, product: str, amount: Any) -> None:
        """State the reserve that the block holds: `amount(t)` MW of a product."""
        b.add_component(f"held_{product}", pyo.Expression(self.T, rule=lambda _, t: amount(t)))

    def cost(self, term: str, amounts: Any, scenario: int | None = None) -> None:
        """Add costs to a named term, before the scenario is known or in one scenario."""
        self.costs[term, scenario].extend(amounts)

    def steer(self, amounts: Any) -> None:
        """Add penalties that steer the search and are left out of every reported cost."""
        self.penalties.extend(amounts)

    def lazy(self, constraint: Any) -> Any:
        """Mark inequalities that seldom bind: the solver gets each once it is violated."""
        self.lazy_rows.append(constraint)
        return constraint

    def sum_at_first(self, name: str, constraint: Any) -> Any:
        """Mark inequalities that the search may add up, row by row, with others of this name.

        The sums stand in for them until the commitments are whole.
        """
        self.summable[name].append(constraint)
        return constraint


class Resource(ABC, Generic[OfferT]):
    """One offer, or several identical ones, as the optimisation sees them.

    The model is built once and then only given new `numbers` and bounds. So `build` may read
    nothing of the offer but what `structure` names; all else must come through the block, which
    has a Pyomo Var for each of `variables` and a Param for each of `numbers`.
    """

    follows: ClassVar[bool] = False
    """True if its variables are all guided, and it is usually too small to move prices."""

    def __init__(self, offers: Sequence[OfferT], context: Context) -> None:
        self.offers, self.offer, self.context = offers, offers[0], context
        self.name = self.offer.name
        self.rules, self.hours, self.count = context.rules, context.hours, context.count

    @classmethod
    def gather(cls, offers: Sequence[OfferT], context: Context, merge: bool) -> list[Self]:
        """The resources for all offers of this kind. With `merge`, identical ones may be one."""
        return [cls([offer], context) for offer in offers]

    def structure(self) -> Hashable:
        return ()

    @abstractmethod
    def variables(self) -> dict[str, Variable]: ...

    def numbers(self) -> dict[str, Array | float]:
        return {}

    @abstractmethod
    def build(self, b: Any, f: Frame) -> None: ...

    @abstractmethod
    def awards(self, values: Values, scheduled_mw: Array) -> dict[str, Award]:
        """The award of each of its offers, from the values of its variables."""

    def rounded(self, values: Values) -> dict[str, Array]:
        """Whole values of its `guided` variables, near a fractional solution."""
        return {}

    def capacity(self) -> list[Term]:
        """Terms in whole variables, whose sum its injection and `up` reserve never exceed."""
        return []

    def implied_bounds(self) -> dict[str, list[Term]]:
        """For some variables, terms whose sum they exceed in no whole solution."""
        return {}

    def demand_mw(self) -> Array:
        """The most of its consumption that a shortage could leave unserved."""
        return np.zeros(self.hours)

    def waived(self, prices: Array) -> dict[str, Array]:
        """Where its variables' penalties must not set the price, given the prices at its bus."""
        return {}


RESOURCES: Registry[type[Resource[Any]]] = Registry("kind of offer", "market.formulation.kinds")


def total(terms: Any) -> Any:
    """A sum made in one step, which is several times quicker than adding term by term."""
    listed = list(terms)
    return SumExpression(listed) if len(listed) > 1 else listed[0] if listed else 0


def grid(component: Any, *shape: int) -> Any:
    """The elements of an indexed Var or Param as an array, which is quicker to index."""
    return np.fromiter(component.values(), dtype=object).reshape(shape)
