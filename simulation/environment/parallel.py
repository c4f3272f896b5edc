"""The environment itself: its spaces, episodes and steps."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, ClassVar

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError, RunError, suggest
from scenarios.series.calendar import DataFiles
from scenarios.world import Published
from simulation.cases import CaseLike, load_case
from simulation.environment.levers import LEVERS, Ranges, checked_ranges, strategy_for
from simulation.environment.observing import DAILY_ROWS, ROWS, Visible
from simulation.model import MarketModel

try:
    from gymnasium.spaces import Box
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError("MarketEnv needs PettingZoo: pip install 'meltemi[pettingzoo]'") from error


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
    `env.levers[agent]`, or with `by_period` one for each period, at `env.places[agent][lever]`. An
    observation holds a value for each period of each of `env.observed`. `agents` defaults to all
    owners that have a lever and no strategy in the case. The other owners, and roles without a
    lever, keep the case's strategies.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "meltemi_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        case: CaseLike,
        agents: Sequence[str] | None = None,
        levers: Mapping[str, tuple[float, float]] | None = None,
        *,
        by_period: bool = False,
    ) -> None:
        self.case, self._files = load_case(case), DataFiles()
        self.model = _SteeredMarket(self.case, files=self._files)
        self.model.world.require_days(self.case.days)
        ranges, self._by_period = checked_ranges(levers, by_period), by_period
        usable = {
            name: [key for key in ranges if LEVERS[key].role in owner.divisions]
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
        periods = self.model.world.axis.day_periods
        self.places = {
            name: _places(keys, periods if by_period else 1) for name, keys in self.levers.items()
        }
        self.action_spaces = {name: _box(places, ranges) for name, places in self.places.items()}
        self.observed = tuple(ROWS) if by_period else DAILY_ROWS
        shape = (len(self.observed) * periods,)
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
        self._seen = self._observe()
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
            self._seen = self._observe()
        self.agents = [] if over else names
        rewards = {name: model.owners[name].profit for name in names}
        told = {"notes": model.result.notes, "audit_failures": len(model.result.findings)}
        infos = {name: dict(told) for name in names}
        return self._seen, rewards, dict.fromkeys(names, False), dict.fromkeys(names, over), infos

    def _steer(self, name: str, action: Any) -> None:
        values, space = _numbers(action), self.action_spaces[name]
        # A learner's single-precision numbers may miss a bound by their rounding.
        near = values.shape == space.shape and np.clip(values, space.low, space.high)
        if near is False or not np.allclose(values, near, rtol=1e-6):
            cause = f"the action {action} must hold {self._describe(name)}"
            raise InputError(f"day {self.model.day}: agent {name}: {cause}")
        chosen = {lever: np.asarray(near)[place] for lever, place in self.places[name].items()}
        for role in {LEVERS[lever].role for lever in chosen}:
            division = self.model.owners[name].divisions[role]
            division.strategy = strategy_for(role, chosen, self._by_period)

    def _describe(self, name: str) -> str:
        places, space = self.places[name].values(), self.action_spaces[name]
        sizes, firsts = [p.stop - p.start for p in places], [place.start for place in places]
        counts = f" ({' + '.join(map(str, sizes))} values in a row)" if self._by_period else ""
        ends = f"between {space.low[firsts]} and {space.high[firsts]}"
        return f"{', '.join(self.levers[name])}{counts}, {ends}"

    def _observe(self) -> dict[str, Array]:
        model, published = self.model, self.model.forecast()
        winds_mw = [truth.forecast_wind_mw for truth in published.truths.values()]
        wind_mw = sum((mw for mw in winds_mw if mw is not None), np.zeros(model.world.axis.periods))
        awards = model.result.market_day.clearing.awards if model.result else {}
        positions_mw, seen = {asset: award.mw for asset, award in awards.items()}, {}
        for name, levers in self.levers.items():
            role = LEVERS[levers[0]].role
            known = model.owners[name].observe(role, published, model.history, model.rules)
            seen[name] = Visible(known, wind_mw, positions_mw).rows(self.observed)
        return seen


def _places(levers: Sequence[str], periods: int) -> dict[str, slice]:
    ends = [0, *accumulate(periods if LEVERS[lever].by_period else 1 for lever in levers)]
    return {lever: slice(*pair) for lever, pair in zip(levers, pairwise(ends), strict=True)}


def _box(places: Mapping[str, slice], ranges: Ranges) -> Any:
    sizes = [place.stop - place.start for place in places.values()]
    ends = np.repeat(np.array([ranges[lever] for lever in places], float), sizes, axis=0)
    return Box(*ends.T, dtype=np.float64)


def _numbers(action: Any) -> Array:
    try:
        return np.asarray(action, dtype=float)
    except (TypeError, ValueError):
        return np.zeros(0)  # which fits no space
