"""Strategies of risk-neutral virtual traders."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from agents.knowledge.observation import Observation
from agents.knowledge.statement import Statement
from agents.strategy import PriceTaker, Strategy, strategy
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.parameters import Parameters
from market.offers.virtual import VirtualOffer

_TRIAL_SHARE = 0.3
"""A trader that measures its effect on the gap moves its position by this share of itself."""
_TINY = 1e-12


@dataclass
class SpreadRecord:
    """Sums over all the days that one trader has seen."""

    gains: list[float]
    """By period, what one more MW sold would have earned an hour."""
    level_squares: float = 0.0
    """Of each day's mean gain."""
    shape_squares: float = 0.0
    """Of each period's difference from that mean, as a mean over the periods."""
    trial_effects: float = 0.0
    """Each trial move times the spread that followed."""
    trial_squares: float = 0.0

    @property
    def error(self) -> float:
        """The standard error of a period's sum."""
        return float(np.sqrt(self.level_squares + self.shape_squares + _TINY))

    def add(self, gain: Array, most_score: float) -> None:
        """Evidence beyond what its credit can act on would only make it slow to turn."""
        self.level_squares += float(gain.mean() ** 2)
        self.shape_squares += float(gain.var())
        most = most_score * self.error
        self.gains = np.clip(self.gains + gain, -most, most).tolist()

    def scores(self, caution: float) -> Array:
        """The sums in standard errors. What chance explains is shrunk away, as by James and Stein.

        `caution` does that to their level too, and more of it to their shape.
        """
        level = float(np.mean(self.gains))
        shape = np.array(self.gains) - level
        level *= max(1 - caution * self.level_squares / (level**2 + _TINY), 0)
        shape *= max(1 - (1 + caution) * self.shape_squares / (shape.var() + _TINY), 0)
        return np.asarray((level + shape) / self.error)


@strategy("arbitrage")
class Arbitrage(PriceTaker):
    """Sells where day-ahead prices have been the higher, and buys where they have been the lower.

    Its position is in proportion to the sum of the spreads so far, which stops growing only once
    the mean spread is zero. That is where free entry would stop too.
    """

    role = "virtual"
    learns = True
    caution: ClassVar[float] = 0.0

    class Settings(Parameters):
        reach: float = Field(0.05, gt=0, le=1)
        """Its position, as a share of the mean load less wind, when the mean spread that it has
        seen is one standard error from zero."""

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._seen: dict[str, SpreadRecord] = {}
        self._most_score: dict[str, float] = {}
        self._position_mw = 0.0

    def offer(self, observation: Observation[VirtualOffer]) -> Sequence[VirtualOffer]:
        offers, axis = [self._bid(t, observation) for t in observation.truthful], observation.axis
        self._position_mw = sum(float(axis.in_day(o.position_mw).mean()) for o in offers)
        return offers

    def _bid(self, truth: VirtualOffer, observation: Observation[VirtualOffer]) -> VirtualOffer:
        """It bids no price beyond the real-time prices that it has seen."""
        seen, past = self._seen.get(truth.name), observation.history.prices(truth.bus, "real_time")
        if seen is None or not (len(past) and truth.limit_mw):
            return truth
        market_mw = float(np.abs(observation.net_load_mw).mean())
        reach_mw = min(self.settings.reach * market_mw, truth.limit_mw)
        if observation.rules.clearing == "replay" or not reach_mw:  # it moves no price
            reach_mw = truth.limit_mw
        self._most_score[truth.name] = 1 + self.caution + truth.limit_mw / reach_mw
        mw = self._varied(truth, reach_mw * seen.scores(self.caution), observation)
        mw = np.resize(np.clip(mw, -truth.limit_mw, truth.limit_mw), truth.axis.periods)
        return truth.changed(position_mw=mw, limit_price=np.where(mw > 0, past.min(), past.max()))

    def _varied(self, truth: VirtualOffer, mw: Array, observation: Observation[Any]) -> Array:
        return mw

    def _marginal_gain(self, name: str, spread: Array, position_mw: Array) -> Array:
        return spread

    def learn(self, statement: Statement[VirtualOffer]) -> None:
        for offer in statement.offers:
            seen = self._seen.setdefault(offer.name, SpreadRecord([0.0] * offer.axis.day_periods))
            spread = _net_spread(statement, offer)
            gain = self._marginal_gain(offer.name, spread, statement.awards[offer.name].mw)
            seen.add(gain, self._most_score.pop(offer.name, np.inf))

    def record(self) -> Mapping[str, float]:
        return {"position_mw": self._position_mw}

    def state(self) -> Any:
        return {name: asdict(seen) for name, seen in self._seen.items()}

    def restore(self, state: Any) -> None:
        self._seen = {name: SpreadRecord(**seen) for name, seen in state.items()}
        self._most_score = {}


def _net_spread(statement: Statement[VirtualOffer], offer: VirtualOffer) -> Array:
    """The spread, less the day's charges for reserve and starts on each MWh that it sold."""
    spread = statement.deliveries[offer.name].detail["spread"].round(4)
    sold_mw = np.maximum(statement.awards[offer.name].mw, 0)
    if (sold_mwh := offer.axis.energy_mwh(sold_mw)) <= NEGLIGIBLE_MW:
        return spread
    own = (entry for entry in statement.entries if entry.asset == offer.name)
    charged = sum(e.amount for e in own if e.item in ("reserve_charge", "uplift_charge"))
    return np.asarray(spread - (sold_mw > NEGLIGIBLE_MW) * charged / sold_mwh)


@strategy("best_response")
class VirtualBestResponse(Arbitrage):
    """Trades only a gap that chance does not explain, and allows for its own effect on it.

    Real time publishes no curve, so it measures that effect by small random moves.
    """

    caution = 2.0

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._trials_mw: dict[str, Array] = {}

    def _varied(self, truth: VirtualOffer, mw: Array, observation: Observation[Any]) -> Array:
        if self.frozen:
            return mw
        # Half of the hours go each way, so that a day's general error in the wind cancels.
        signs = observation.rng.permutation(np.resize([1.0, -1.0], 2 * -(-truth.axis.day_h // 2)))
        trial_mw = _TRIAL_SHARE * np.abs(mw) * truth.axis.held(signs[: truth.axis.day_h])
        self._trials_mw[truth.name] = trial_mw
        return np.asarray(mw + trial_mw)

    def _marginal_gain(self, name: str, spread: Array, position_mw: Array) -> Array:
        seen, trial_mw = self._seen[name], self._trials_mw.pop(name, 0 * spread)
        seen.trial_effects += float(trial_mw @ spread)
        seen.trial_squares += float(trial_mw @ trial_mw)
        slope = min(seen.trial_effects / (seen.trial_squares + _TINY), 0.0)
        return spread + slope * position_mw

    def price_taking(self) -> Strategy:
        return Arbitrage(self.settings)
