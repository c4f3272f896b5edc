"""The steps of the reward curves that maximise expected profit plus beta times its CVaR."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from agents.aggregator.rewards import RewardCurve
from agents.cvar_program import CvarProgram, Profit, profit_cvar
from market.core.arrays import Array, Ints
from market.core.errors import InputError
from market.core.risk import tail_weights

_SLACK = 1e-9
_GOOD_GAP = 0.005
"""A first plan that is proven this close is not worth a second, dearer relaxation."""


@dataclass(frozen=True)
class IncentiveScenarios:
    """Equally likely scenarios of tomorrow. Prices are (periods,) or (scenarios, periods)."""

    participation: Array
    """The share of a requested cut that is delivered, as (scenarios, classes, periods)."""
    prices: Array
    """Day-ahead, per MWh."""
    surplus_prices: Array
    """Paid for a cut above what was sold, per MWh."""
    deficit_prices: Array
    """Charged for a cut that was sold and not delivered, per MWh."""
    recovery_rates: Array | float = 0.0
    """MWh bought back per MWh cut: one number, or one for each scenario."""
    recovery_prices: Array | float = 0.0
    """The price at which each period's cut is bought back, per MWh."""


@dataclass(frozen=True)
class IncentivePlan:
    """The steps to call and what they are expected to earn."""

    steps: Ints
    """The step called, as (classes, periods). 0 is none."""
    called_mw: Array
    """The cut asked for, as (classes, periods)."""
    expected_profit: float
    cvar: float
    """The mean profit of the worst 1 - alpha of outcomes."""
    objective: float
    """expected_profit + beta * cvar."""
    gap: float
    """The proven distance to the optimum, as a share of an upper bound on the objective."""


def best_incentive(
    curve: RewardCurve,
    scenarios: IncentiveScenarios,
    alpha: float = 0.95,
    beta: float = 0.0,
    *,
    limit_mw: Array | None = None,
    taken_mw: Array | None = None,
    as_printed: bool = False,
    exact: bool = False,
) -> IncentivePlan:
    """Choose a step for each class and period.

    `limit_mw` caps the cut asked of all classes in each period. `taken_mw` is the part of each
    class's pool that a tariff has cut already, as (classes, periods). `as_printed` leaves the gap
    between sold and delivered unsettled, as the paper does. The search does a fixed amount of
    work and proves its gap; with `exact` it goes on to the optimum.
    """
    search = StepSearch(curve, scenarios, alpha, beta, limit_mw, taken_mw, as_printed)
    relaxed, bound = search.estimate()
    steps = search.improve(relaxed)
    if _gap(search.value(steps), bound) > _GOOD_GAP and search.spread.any():
        relaxed, bound = search.solve(whole=False)
        steps = max(steps, search.improve(relaxed), key=search.value)
    if exact and _gap(search.value(steps), bound) > 0:
        found, bound = search.solve(whole=True)
        steps = max(steps, found.round().astype(np.int64), key=search.value)
    if search.value(steps) <= 0:
        steps = np.zeros_like(steps)
    profits = search.profits(steps).sum(axis=-1)
    return IncentivePlan(
        steps=steps,
        called_mw=steps * curve.step_mw,
        expected_profit=float(profits.mean()),
        cvar=profit_cvar(profits, search.chance, alpha),
        objective=search.value(steps),
        gap=_gap(search.value(steps), bound),
    )


def _gap(value: float, bound: float) -> float:
    return (bound - value) / bound if bound - value > _SLACK * max(1, bound) else 0.0


def _moves(classes: int) -> Ints:
    """Every way to move one or two classes by a step, as (moves, classes, 1)."""
    unit = np.eye(classes, dtype=np.int64)
    pairs = [
        a * one + b * other
        for one, other in combinations(unit, 2)
        for a, b in product((1, -1), repeat=2)
    ]
    return np.array([*unit, *-unit, *pairs])[:, :, None]


class StepSearch:
    """Relaxations that bound the objective, and a local climb.

    The axes are w for scenario, c for class, t for period and j for step.
    """

    def __init__(
        self,
        curve: RewardCurve,
        scenarios: IncentiveScenarios,
        alpha: float,
        beta: float,
        limit_mw: Array | None,
        taken_mw: Array | None,
        as_printed: bool,
    ) -> None:
        self.curve, self.alpha, self.beta = curve, alpha, beta
        self.cut_mwh = scenarios.participation * curve.step_mw * curve.period_h
        count, _, periods = self.cut_mwh.shape
        price, surplus, deficit, recovery = (
            np.broadcast_to(value, (count, periods))
            for value in (
                scenarios.prices,
                0.0 if as_printed else scenarios.surplus_prices,
                0.0 if as_printed else scenarios.deficit_prices,
                np.reshape(scenarios.recovery_rates, (-1, 1)) * scenarios.recovery_prices,
            )
        )
        if (deficit < surplus - _SLACK).any():
            period = np.argwhere(deficit < surplus - _SLACK)[0, 1]
            raise InputError(f"deficit_prices: below the surplus price in period {period}")
        sold = self.cut_mwh.mean(axis=0)
        self.missing_mwh, self.spread = sold - self.cut_mwh, np.maximum(deficit - surplus, 0)
        # A step's income with all imbalance at the surplus price. A deficit pays `spread` more.
        self.income = price[:, None] * sold - surplus[:, None] * self.missing_mwh
        self.income -= recovery[:, None] * self.cut_mwh
        self.chance = np.full(count, 1 / count)
        self.rank_weights = self.chance + beta * tail_weights(
            -np.arange(float(count)), self.chance, alpha
        )

        pool = curve.rewards.shape[1] * curve.step_mw
        self.limit = pool.sum(axis=0) if limit_mw is None else np.maximum(limit_mw, 0)
        room = np.minimum(pool - (0 if taken_mw is None else np.maximum(taken_mw, 0)), self.limit)
        fits = np.divide(room, curve.step_mw, out=np.zeros_like(room), where=curve.step_mw > 0)
        self.allowed = np.clip(np.floor(fits + _SLACK), 0, self._useful_steps())

    def _slopes(self, income: Array) -> Array:
        """The profit of each further step, as (w, c, t, j)."""
        return income[..., None] - self.cut_mwh[..., None] * self.curve.marginal_rewards[:, None]

    def _useful_steps(self) -> Array:
        """How many steps could help, if each eased all the deficits that it can."""
        slopes = self._slopes(self.income + self.spread[:, None] * np.maximum(-self.missing_mwh, 0))
        at_best = slopes.mean(axis=0) + self.beta * slopes.max(axis=0)
        return np.asarray((at_best > 0).sum(axis=-1), dtype=float)

    def profits(self, steps: Ints) -> Array:
        """Profit as (..., w, t) for steps given as (..., c, t)."""
        each = steps[..., None, :, :]
        earned = each * (self.income - self.cut_mwh * self.curve.reward(each))
        deficit = np.maximum((each * self.missing_mwh).sum(axis=-2), 0)
        return np.asarray(earned.sum(axis=-2) - self.spread * deficit)

    def _score(self, profits: Array) -> Array:
        return np.asarray(np.sort(profits, axis=-1) @ self.rank_weights)

    def value(self, steps: Ints) -> float:
        return float(self._score(self.profits(steps).sum(axis=-1)))

    def improve(self, relaxed: Array) -> Ints:
        """Round down, then climb by small moves within a period until none helps."""
        steps, moves = np.floor(relaxed + _SLACK).astype(np.int64), _moves(len(relaxed))
        while True:
            trials = np.clip(steps + moves, 0, self.allowed.astype(np.int64))
            now = self.profits(steps)
            changes, totals = (self.profits(trials) - now).swapaxes(1, 2), now.sum(axis=1)
            fits = (trials * self.curve.step_mw).sum(axis=1) <= self.limit + _SLACK
            scores = np.where(fits, self._score(totals + changes), -np.inf)
            start = reached = float(self._score(totals))
            noise = _SLACK * max(1, abs(start))
            best, gain = scores.argmax(axis=0), scores.max(axis=0) - start
            for period in np.argsort(-gain, kind="stable")[: (gain > noise).sum()]:
                moved = totals + changes[best[period], period]
                if (score := float(self._score(moved))) > reached + noise:
                    totals, reached, steps[:, period] = (
                        moved,
                        score,
                        trials[best[period], :, period],
                    )
            if reached == start:
                return steps

    def estimate(self) -> tuple[Array, float]:
        """Fractional steps, and an upper bound on the objective.

        Deficits are charged, linearly, only where the whole pool would have one. That never
        overstates their cost, and is exact when all classes are called in proportion.
        """
        charged = self.spread * ((self.allowed * self.missing_mwh).sum(axis=1) > 0)
        program = CvarProgram()
        slopes, owner = self._step_columns(
            program, self.income - charged[:, None] * self.missing_mwh
        )
        return self._maximise(program, slopes, owner)

    def solve(self, whole: bool) -> tuple[Array, float]:
        """The optimal steps, whole or fractional, and an upper bound on the objective."""
        program = CvarProgram()
        slopes, owner = self._step_columns(program, self.income)
        counts = program.columns(self.allowed)
        program.integers += counts.ravel().tolist() if whole else []
        belongs = owner == np.arange(counts.size)[:, None]
        program.rows(
            (belongs, np.arange(len(owner))), (-1, counts.reshape(-1, 1)), lower=0, upper=0
        )
        scenario, period = np.nonzero(
            self.spread * (self.missing_mwh * self.allowed > 0).any(axis=1)
        )
        deficits = program.columns(np.full(len(period), np.inf))
        if len(period):
            missing = self.missing_mwh[scenario, :, period]
            program.rows((missing, counts.T[period]), (-1, deficits[:, None]), upper=0)
        slopes = np.pad(slopes, ((0, 0), (0, counts.size + len(period))))
        slopes[scenario, deficits] = -self.spread[scenario, period]
        return self._maximise(program, slopes, owner)

    def _step_columns(self, program: CvarProgram, income: Array) -> tuple[Array, Ints]:
        """Add a column for each step. Returns their profits by scenario, and each one's (c, t).

        Each step earns less than the one before in every scenario, so they fill in order.
        """
        slopes = self._slopes(income)
        within = np.arange(slopes.shape[-1]) < self.allowed[..., None]
        group, period, step = np.nonzero(within)
        columns = program.columns(np.ones(len(period)))
        in_period = period == np.arange(len(self.limit))[:, None]
        program.rows((in_period * self.curve.step_mw[group, period], columns), upper=self.limit)
        return slopes[:, group, period, step], group * len(self.limit) + period

    def _maximise(self, program: CvarProgram, slopes: Array, owner: Ints) -> tuple[Array, float]:
        mean = slopes.mean(axis=0)
        profit = Profit(self.chance, 0 * self.chance, mean, slopes.__getitem__, slopes.__matmul__)
        values, bound = program.maximise(profit, self.alpha, 1.0, self.beta, 1.0 * (mean > 0))
        steps = np.bincount(owner, np.clip(values[: len(owner)], 0, 1), self.allowed.size)
        return np.asarray(steps, dtype=float).reshape(self.allowed.shape), bound
