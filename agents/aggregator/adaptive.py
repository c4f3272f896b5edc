"""An aggregator that learns how to split its pool and price its reserve."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from agents.aggregator.base import Forecasting, PoolStrategy, Seen
from agents.aggregator.planner import Planner
from agents.knowledge.statement import Statement
from agents.learning import LEARNERS, Learner
from agents.strategy import strategy
from market.core.arrays import NEGLIGIBLE_MW
from market.offers import AggregatorOffer
from scenarios.case.faults import validated


class AdaptiveSettings(Forecasting):
    learner: str = "bandit"
    """`bandit`, `roth_erev`, `q_learning` or a plug-in's name."""
    learning: dict[str, Any] = Field(default_factory=dict)
    """That learner's settings."""
    levels: int = Field(2, ge=2, le=11)
    """How many evenly spaced shares, from none to all, it tries for each outlet."""
    markups: list[float] = Field(default=[0.0, 0.025, 0.05, 0.1, 0.2], min_length=1, max_length=50)
    """What it may add to its reserve price, as shares of the mean day-ahead price expected."""

    @field_validator("markups")
    @classmethod
    def _rising(cls, markups: list[float]) -> list[float]:
        if min(markups) < 0:
            raise ValueError(f"must not be negative; one is {min(markups):g}")
        return sorted(set(markups))

    @model_validator(mode="after")
    def _known(self) -> Self:
        self.make((1,))
        return self

    def make(self, shape: tuple[int, ...]) -> Learner:
        kind = LEARNERS[self.learner]
        given = (_QUICK_BANDIT if self.learner == "bandit" else {}) | self.learning
        return kind(shape, validated(kind.Settings, given, "learning."))


_QUICK_BANDIT = {"exploration": 2.0, "exploration_half_life": 15.0, "min_exploration": 0.3}


@strategy("adaptive")
class Adaptive(PoolStrategy):
    """Learns the shares of its pool for contracts and day-ahead cuts, and its reserve price."""

    Settings = AdaptiveSettings

    def __init__(self, settings: AdaptiveSettings) -> None:
        super().__init__(settings)
        self.split = settings.make((settings.levels, settings.levels))
        self.pricing = settings.make((len(settings.markups),))
        self._chosen = (0, 0)
        self._truths: Sequence[AggregatorOffer] = ()

    def contract_share(self, observation: Seen) -> float:
        # Each observation starts the day's stream afresh, so `offer` makes the same choice.
        return self._shares(self.split.choose(observation.rng))[0]

    def offer(self, observation: Seen) -> Sequence[AggregatorOffer]:
        self._chosen = (self.split.choose(observation.rng), self.pricing.choose(observation.rng))
        self._truths = observation.truthful
        return super().offer(observation)

    def plan(self, observation: Seen, truth: AggregatorOffer) -> Planner:
        share = self._shares(self._chosen[0])[1]
        if share == 1:
            planner = self.tariff_and_steps(observation, truth)
        else:
            planner = self.planner(observation, truth).call_steps(share)
        markup = self.settings.markups[self._chosen[1]] * abs(float(planner.price.mean()))
        return planner.hold_reserve(markup)

    def learn(self, statement: Statement) -> None:
        """Recovery counts against the day that caused it, not the day that buys it."""
        profit, items = statement.profit, statement.by_item
        earned = sum(items.get(item, 0.0) for item in ("reserve", "reserve_penalty", "balancing"))
        offered_mwh = 0.0
        for offer, truth in zip(statement.offers, self._truths, strict=True):
            assert isinstance(offer, AggregatorOffer)
            delivery, price = (
                statement.deliveries[offer.name],
                statement.prices.at(offer.bus).mean(),
            )
            hours = len(delivery.mw)
            profit -= price * (
                delivery.total("carried") - (truth.mw - truth.baseline_mw)[:hours].sum()
            )
            # A design without demand reserve teaches nothing about its price.
            if (terms := offer.reserve) and "owed" in delivery.detail:
                offered_mwh += terms.up_mw[:hours].sum()
                earned -= terms.energy_price * delivery.total("cut")
                earned -= price * delivery.detail["owed"][-1]
                held_mw = (
                    statement.awards[offer.name].reserve("up") - delivery.detail["undelivered"]
                )
                earned -= truth.reserve_prices()["up"][:hours] @ held_mw
        self.split.update(self._chosen[0], profit)
        if offered_mwh > NEGLIGIBLE_MW:
            self.pricing.update(self._chosen[1], earned / offered_mwh)

    def record(self) -> Mapping[str, float]:
        best = (int(np.argmax(self.split.beliefs())), int(np.argmax(self.pricing.beliefs())))
        found = dict(super().record())
        for prefix, (split, markup) in (("", self._chosen), ("best_", best)):
            contract, day_ahead = self._shares(split)
            found[f"{prefix}contract_share"] = contract
            found[f"{prefix}day_ahead_share"] = day_ahead
            found[f"{prefix}reserve_markup"] = self.settings.markups[markup]
        return found

    def state(self) -> Any:
        return {"split": self.split.state(), "pricing": self.pricing.state()}

    def restore(self, state: Any) -> None:
        self.split.restore(state["split"])
        self.pricing.restore(state["pricing"])

    def _shares(self, action: int) -> tuple[float, float]:
        top = self.settings.levels - 1
        contract, day_ahead = divmod(action, top + 1)
        return contract / top, day_ahead / top
