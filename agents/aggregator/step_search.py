"""The search over reward steps: relaxations that bound the objective, and a local climb."""

from itertools import combinations, product

import numpy as np

from agents.aggregator.incentive import Outlook, RewardCurve
from agents.risk_programme import Profit, RiskProgramme
from market.core.arrays import Array, Ints
from market.core.errors import InputError
from market.core.risk import tail_weights

SLACK = 1e-9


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
    """The programme's numbers. Axes: w scenario, c class, t hour, j step."""

    def __init__(
        self,
        curve: RewardCurve,
        outlook: Outlook,
        alpha: float,
        beta: float,
        limit_mw: Array | None,
        taken_mw: Array | None,
        as_printed: bool,
    ) -> None:
        self.curve, self.alpha, self.beta = curve, alpha, beta
        self.cut = outlook.participation * curve.step_mw
        count, _, hours = self.cut.shape
        price, surplus, deficit, recovery = (
            np.broadcast_to(value, (count, hours))
            for value in (
                outlook.prices,
                0.0 if as_printed else outlook.surplus_prices,
                0.0 if as_printed else outlook.deficit_prices,
                np.reshape(outlook.recovery_rates, (-1, 1)) * outlook.recovery_prices,
            )
        )
        if (deficit < surplus - SLACK).any():
            hour = np.argwhere(deficit < surplus - SLACK)[0, 1]
            raise InputError(f"deficit_prices: below the surplus price in hour {hour}")
        sold = self.cut.mean(axis=0)
        self.missing, self.spread = sold - self.cut, np.maximum(deficit - surplus, 0)
        # A step's income with all imbalance at the surplus price. A deficit pays `spread` more.
        self.income = price[:, None] * sold - surplus[:, None] * self.missing
        self.income -= recovery[:, None] * self.cut
        self.chance = np.full(count, 1 / count)
        self.rank_weights = self.chance + beta * tail_weights(
            -np.arange(float(count)), self.chance, alpha
        )

        total = curve.rewards.shape[1]
        pool = total * curve.step_mw
        self.limit = pool.sum(axis=0) if limit_mw is None else np.maximum(limit_mw, 0)
        room = np.minimum(pool - (0 if taken_mw is None else np.maximum(taken_mw, 0)), self.limit)
        fits = np.divide(room, curve.step_mw, out=np.zeros_like(room), where=curve.step_mw > 0)
        # A further step also raises the reward of those before it.
        self.extra_reward = np.diff(curve.rewards * np.arange(1, total + 1), prepend=0)
        self.allowed = np.clip(np.floor(fits + SLACK), 0, self._useful_steps())

    def _slopes(self, income: Array) -> Array:
        """The profit of each further step, as (w, c, t, j)."""
        return np.asarray(income[..., None] - self.cut[..., None] * self.extra_reward[:, None, :])

    def _useful_steps(self) -> Array:
        """How many steps could help, if each eased all the deficits that it can."""
        slopes = self._slopes(self.income + self.spread[:, None] * np.maximum(-self.missing, 0))
        at_best = slopes.mean(axis=0) + self.beta * slopes.max(axis=0)
        return np.asarray((at_best > 0).sum(axis=-1), dtype=float)

    def profits(self, steps: Ints) -> Array:
        """Profit as (..., w, t) for steps given as (..., c, t)."""
        each = steps[..., None, :, :]
        earned = each * (self.income - self.cut * self.curve.reward(each))
        deficit = np.maximum((each * self.missing).sum(axis=-2), 0)
        return np.asarray(earned.sum(axis=-2) - self.spread * deficit)

    def _score(self, profits: Array) -> Array:
        return np.asarray(np.sort(profits, axis=-1) @ self.rank_weights)

    def value(self, steps: Ints) -> float:
        return float(self._score(self.profits(steps).sum(axis=-1)))

    def improve(self, relaxed: Array) -> Ints:
        """Round down, then climb by small moves within an hour until none helps."""
        steps, moves = np.floor(relaxed + SLACK).astype(np.int64), _moves(len(relaxed))
        while True:
            trials = np.clip(steps + moves, 0, self.allowed.astype(np.int64))
            now = self.profits(steps)
            changes, totals = (self.profits(trials) - now).swapaxes(1, 2), now.sum(axis=1)
            fits = (trials * self.curve.step_mw).sum(axis=1) <= self.limit + SLACK
            scores = np.where(fits, self._score(totals + changes), -np.inf)
            start = reached = float(self._score(totals))
            noise = SLACK * max(1, abs(start))
            best, gain = scores.argmax(axis=0), scores.max(axis=0) - start
            for hour in np.argsort(-gain, kind="stable")[: (gain > noise).sum()]:
                moved = totals + changes[best[hour], hour]
                if (score := float(self._score(moved))) > reached + noise:
                    totals, reached, steps[:, hour] = moved, score, trials[best[hour], :, hour]
            if reached == start:
                return steps

    def estimate(self) -> tuple[Array, float]:
        """Fractional steps, and an upper bound on the objective.

        Deficits are charged, linearly, only where the whole pool would have one. That never
        overstates their cost, and is exact when all classes are called in proportion.
        """
        charged = self.spread * ((self.allowed * self.missing).sum(axis=1) > 0)
        programme = RiskProgramme()
        slopes, owner = self._step_columns(programme, self.income - charged[:, None] * self.missing)
        return self._maximise(programme, slopes, owner)

    def solve(self, whole: bool) -> tuple[Array, float]:
        """The optimal steps, whole or fractional, and an upper bound on the objective."""
        programme = RiskProgramme()
        slopes, owner = self._step_columns(programme, self.income)
        counts = programme.columns(self.allowed, integer=whole)
        belongs = owner == np.arange(counts.size)[:, None]
        programme.rows(
            (belongs, np.arange(len(owner))), (-1, counts.reshape(-1, 1)), lower=0, upper=0
        )
        scenario, hour = np.nonzero(self.spread * (self.missing * self.allowed > 0).any(axis=1))
        deficits = programme.columns(np.full(len(hour), np.inf))
        if len(hour):
            missing = self.missing[scenario, :, hour]
            programme.rows((missing, counts.T[hour]), (-1, deficits[:, None]), upper=0)
        slopes = np.pad(slopes, ((0, 0), (0, counts.size + len(hour))))
        slopes[scenario, deficits] = -self.spread[scenario, hour]
        return self._maximise(programme, slopes, owner)

    def _step_columns(self, programme: RiskProgramme, income: Array) -> tuple[Array, Ints]:
        """Add a column for each step. Returns their profits by scenario, and each one's (c, t).

        Each step earns less than the one before in every scenario, so they fill in order.
        """
        slopes = self._slopes(income)
        within = np.arange(slopes.shape[-1]) < self.allowed[..., None]
        group, hour, step = np.nonzero(within)
        columns = programme.columns(np.ones(len(hour)))
        in_hour = hour == np.arange(len(self.limit))[:, None]
        programme.rows((in_hour * self.curve.step_mw[group, hour], columns), upper=self.limit)
        return slopes[:, group, hour, step], group * len(self.limit) + hour

    def _maximise(
        self, programme: RiskProgramme, slopes: Array, owner: Ints
    ) -> tuple[Array, float]:
        mean = slopes.mean(axis=0)
        profit = Profit(self.chance, 0 * self.chance, mean, slopes.__getitem__, slopes.__matmul__)
        values, bound = programme.maximise(profit, self.alpha, 1.0, self.beta, 1.0 * (mean > 0))
        steps = np.bincount(owner, np.clip(values[: len(owner)], 0, 1), self.allowed.size)
        return np.asarray(steps, dtype=float).reshape(self.allowed.shape), bound
