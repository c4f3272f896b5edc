"""A market as a PettingZoo parallel environment, for learners from outside."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from agents.knowledge.expectations import Expectations
from agents.strategy import STRATEGIES
from agents.thermal.conduct import Conduct
from market.core.arrays import Array
from market.core.errors import InputError, RunError, suggest
from scenarios.case.faults import validated
from scenarios.series.calendar import DataFiles
from scenarios.world import Published
from simulation.cases import CaseLike, load_case
from simulation.model import MarketModel

try:
    from gymnasium.spaces import Box
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError("MarketEnv needs PettingZoo: pip install 'meltemi[pettingzoo]'") from error

_CONTROLS = {
    "thermal": ("thermal.markup", {lever: lever for lever in Conduct._fields}),
    "wind": ("wind.quantile", {"quantile": "quantile"}),
    "industry": ("industry.flexible", {"process_adder": "adder"}),
}
"""For each role, the strategy that carries out an action, and the parameter behind each lever."""
_USUAL_LEVERS = {"markup": (0, 1), "withholding": (0, 1), "quantile": (0, 1)}
_OBSERVED_ROWS, _PLANT_ROLES = 4, ("thermal", "wind")


class _SteeredMarket(MarketModel):
    """Publishes each day once, although both the observation and the step ask for it."""

    _published: Published | None = None

    def forecast(self) -> Published:
        if self._published is None or self._published.scenarios.day != self.day:
            self._published = super().forecast()
        return self._published


class MarketEnv(ParallelEnv):  # type: ignore[misc]
    """One step is one market day, and an agent's reward is its profit.

    `levers` gives each lever's least and greatest value. An action holds a value for each of
    `env.levers[agent]`. `agents` defaults to all owners that have a lever and no strategy in the
    case. The other owners, and roles without a lever, keep the case's strategies.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "meltemi_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        case: CaseLike,
        agents: Sequence[str] | None = None,
        levers: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self.case, self._files = load_case(case), DataFiles()
        self.model = _SteeredMarket(self.case, files=self._files)
        self.model.world.require_days(self.case.days)
        ranges = _checked(_USUAL_LEVERS if levers is None else levers)
        usable = {
            name: [key for key in ranges if _role_of(key) in owner.divisions]
            for name, owner in self.model.owners.items()
        }
        usable = {name: keys for name, keys in usable.items() if keys}
        if agents is None:
            agents = [name for name in usable if name not in self.case.agents]
        if not agents:
            raise InputError(f"agents: name at least one owner; these have a lever: {[*usable]}")
        for name in agents:
            if name not in usable:
                raise InputError(f"agents: no owner '{name}' has a lever; {suggest(name, usable)}")
        self.levers = {name: usable[name] for name in agents}
        self.possible_agents = list(self.levers)
        self.agents: list[str] = []
        self.action_spaces = {
            name: Box(*np.array([ranges[key] for key in keys], float).T, dtype=np.float64)
            for name, keys in self.levers.items()
        }
        shape = (_OBSERVED_ROWS * self.model.world.axis.day_periods,)
        self.observation_spaces = {name: Box(-np.inf, np.inf, shape, np.float64) for name in agents}
        self._next_seed = self.case.seed

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Any = None
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        """Without a seed, the first episode has the case's, and each later one the next."""
        seed = self._next_seed if seed is None else int(seed)
        self.model = _SteeredMarket(load_case(self.case, {"seed": seed}), files=self._files)
        self._next_seed, self.agents = seed + 1, list(self.possible_agents)
        self._seen = {name: self._observe(name) for name in self.agents}
        return self._seen, {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        names, model = self.agents, self.model
        if not names:
            raise RunError("no episode is running; call reset()")
        if set(actions) != set(names):
            raise InputError(f"day {model.day}: give one action for each of {', '.join(names)}")
        for name in names:
            self._steer(name, actions[name])
        model.step()
        assert model.result is not None
        over = model.day >= self.case.days
        try:
            model.world.require_days(model.day + 1)
        except InputError:
            pass  # The series end with the episode, so the last observation is given again.
        else:
            self._seen = {name: self._observe(name) for name in names}
        self.agents = [] if over else names
        rewards = {name: model.owners[name].profit for name in names}
        told = {"notes": model.result.notes, "audit_failures": len(model.result.findings)}
        infos = {name: dict(told) for name in names}
        return self._seen, rewards, dict.fromkeys(names, False), dict.fromkeys(names, over), infos

    def _steer(self, name: str, action: Any) -> None:
        values, space = np.asarray(action, dtype=float), self.action_spaces[name]
        # A learner's single-precision numbers may miss a bound by their rounding.
        near = values.shape == space.shape and np.clip(values, space.low, space.high)
        if near is False or not np.allclose(values, near, rtol=1e-6):
            raise InputError(
                f"day {self.model.day}: agent {name}: the action {action} must hold "
                f"{', '.join(self.levers[name])}, between {space.low} and {space.high}"
            )
        chosen = dict(zip(self.levers[name], np.asarray(near).tolist(), strict=True))
        for role in {_role_of(lever) for lever in chosen}:
            self.model.owners[name].divisions[role].strategy = _strategy(role, chosen)

    def _observe(self, name: str) -> Array:
        """For each period: its price forecast, yesterday's price, all wind, and its own supply."""
        model, axis = self.model, self.model.world.axis
        owner, published = model.owners[name], model.forecast()
        seen = owner.observe(_role_of(self.levers[name][0]), published, model.history, model.rules)
        bus, rows = seen.truthful[0].bus, np.zeros((_OBSERVED_ROWS, axis.day_periods))
        rows[0] = axis.in_day(Expectations(seen, bus).price)
        if model.history.days:
            rows[1] = model.history.days[-1].at(bus)
        plants = {a.name for a in model.world.assets if a.agent == name and a.role in _PLANT_ROLES}
        for truth in published.truths.values():
            if truth.forecast_wind_mw is not None:
                rows[2] += axis.in_day(truth.forecast_wind_mw)
            if truth.name in plants and (mw := truth.supply_mw(truth, model.rules)) is not None:
                rows[3] += axis.in_day(mw)
        return rows.ravel()


def _role_of(lever: str) -> str:
    return next(role for role, (_, levers) in _CONTROLS.items() if lever in levers)


def _strategy(role: str, chosen: Mapping[str, float]) -> Any:
    name, parameters = _CONTROLS[role]
    given = {parameters[lever]: value for lever, value in chosen.items() if lever in parameters}
    return STRATEGIES[name](validated(STRATEGIES[name].Settings, given, "levers."))


def _checked(ranges: Mapping[str, tuple[float, float]]) -> Mapping[str, tuple[float, float]]:
    known = [lever for _, levers in _CONTROLS.values() for lever in levers]
    for lever, ends in ranges.items():
        if lever not in known:
            raise InputError(f"levers.{lever}: unknown lever; {suggest(lever, known)}")
        if np.shape(ends) != (2,) or not ends[0] <= ends[1]:
            raise InputError(f"levers.{lever}: must be its least and greatest value, not {ends}")
        for value in ends:
            _strategy(_role_of(lever), {lever: value})
    return ranges
