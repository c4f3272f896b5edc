"""What equations are written with: their symbols, the day's sets, and the shared sums."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import inf
from types import SimpleNamespace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import SumExpression

from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.core.time_axis import TimeAxis


@dataclass(frozen=True)
class Context:
    """The day being cleared. Without `two_stage`, the one scenario is the schedule itself."""

    rules: Rules
    scenarios: Scenarios
    two_stage: bool
    sheds_below: float = inf
    """Beside plain loads, consumers whose value of lost load is below this can be shed."""
    dearest_offer: float = -inf
    """A consumer whose value is below this price of energy can be shed in the schedule too."""

    @property
    def axis(self) -> TimeAxis:
        return self.scenarios.axis

    @property
    def count(self) -> int:
        """The number of scenarios."""
        return len(self.scenarios.probabilities)


class Symbols(SimpleNamespace):
    """The names that an equation reads. `rows` is the Pyomo block that it is written on."""

    def having(self, **more: Any) -> "Symbols":
        return Symbols(**vars(self) | more)


@dataclass(frozen=True)
class Equation:
    """A function from symbols and indices to a relation, and where it comes from."""

    relation: Callable[..., Any]
    source: str

    @property
    def name(self) -> str:
        return self.relation.__name__


def equation(source: str) -> Callable[[Callable[..., Any]], Equation]:
    return lambda relation: Equation(relation, source)


Rows = tuple[Equation, Sequence[Any]]
"""An equation, and the sets over which it holds."""
Selection = Callable[[Equation, Sequence[Any], "Frame"], list[Rows]]


def as_written(stated: Equation, sets: Sequence[Any], f: "Frame") -> list[Rows]:
    return [(stated, sets)]


class Frame:
    """The sets of a day, and the sums to which each resource adds its own terms.

    `T` is the periods, `day` those that bind, and `S` the scenarios. `stages` has each scenario
    and then the schedule.
    """

    def __init__(self, model: Any, context: Context) -> None:
        self.model, self.two_stage, axis = model, context.two_stage, context.axis
        self.period_h = axis.period_h
        self._sets: dict[int, Any] = {}
        self.T, self.day = self.range(axis.periods), self.range(axis.day_periods)
        self.S, self.stages = self.range(context.count), self.range(context.count + self.two_stage)
        self.costs: dict[tuple[str, int | None], list[Any]] = defaultdict(list)
        self.penalties: list[Any] = []
        self.select: Selection = as_written

    def range(self, size: int) -> Any:
        if size not in self._sets:
            self._sets[size] = pyo.Set(initialize=range(size), dimen=1)
            self.model.add_component(f"range_{size}", self._sets[size])
        return self._sets[size]

    def add(self, symbols: Symbols, stated: Equation, *sets: Any) -> None:
        """Make the equation hold for every member of the sets."""
        for written, over in self.select(stated, sets, self):
            rule = _rule(written, symbols) if over else written.relation(symbols)
            rows = pyo.Constraint(*over, rule=rule, doc=written.source)
            symbols.rows.add_component(written.name, rows)

    def inject(self, symbols: Symbols, scheduled: Any, actual: Any) -> None:
        """State an injection: `scheduled(t)` day-ahead, and `actual(s, t)` in a scenario."""
        last = len(self.S)
        symbols.rows.injection = pyo.Expression(
            self.stages, self.T, rule=lambda _, s, t: scheduled(t) if s == last else actual(s, t)
        )

    def hold(self, symbols: Symbols, product: str, mw: Any) -> None:
        """State the reserve that is held: `mw[t]` of a product."""
        held = pyo.Expression(self.T, rule=lambda _, t: mw[t])
        symbols.rows.add_component(f"held_{product}", held)

    def cost(self, term: str, amounts: Iterable[Any], scenario: int | None = None) -> None:
        """Add sums of money to a named term, before the scenario is known or in one scenario."""
        self.costs[term, scenario].extend(amounts)

    def running_cost(self, term: str, rates: Iterable[Any], scenario: int | None = None) -> None:
        """The same for money per hour, each rate lasting one period."""
        self.cost(term, [self.over_time(rates)], scenario)

    def steer(self, amount: Any) -> None:
        """Add a penalty that steers the clearing and is left out of every reported cost."""
        self.penalties.append(amount)

    def over_time(self, rates: Iterable[Any]) -> Any:
        """The sum of hourly rates that each last one period, such as MW to MWh."""
        return self.period_h * total(rates)


def _rule(written: Equation, symbols: Symbols) -> Any:
    relation = written.relation
    return lambda _, *index: relation(symbols, *index)


def total(terms: Iterable[Any]) -> Any:
    """A sum, made in one step."""
    listed = list(terms)
    return SumExpression(listed) if len(listed) > 1 else listed[0] if listed else 0
