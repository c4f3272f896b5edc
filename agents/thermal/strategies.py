"""Strategies of thermal firms, which act for all their units together."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from agents.knowledge.observation import Observation
from agents.knowledge.statement import Statement
from agents.learning import BanditSettings, QLearningSettings, RothErevSettings
from agents.learning.grid import Grid, GridStrategy, Shares, Values, check_size
from agents.learning.situations import Situations
from agents.strategy import Strategy, strategy
from agents.thermal.by_period import offers_by_period, profit_by_period
from agents.thermal.conduct import Conduct
from agents.thermal.cycling import Cycling
from market.core.parameters import Parameters
from market.offers import UnitOffer


class Levers(Parameters):
    """Levers that are left out stay at zero. If all are, the strategy's default applies."""

    markup: float | None = None
    """Added to each block's price, as a share of its cost's size."""
    adder: float | None = None
    """Added to each block's price, whatever its cost (money per MWh)."""
    withholding: float | None = Field(None, ge=0, le=1)
    """Share of the firm's capacity that is not offered, dearest blocks first (0 to 1)."""
    reserve_markup: float | None = None
    """Added to each reserve price, as a share of its cost."""
    reserve_adder: float | None = None
    """Added to each reserve price (money per MW and hour)."""
    reserve_withholding: float | None = Field(None, ge=0, le=1)
    """Share of the firm's reserve that is not offered, in whole units, dearest first (0 to 1)."""


class LeverGrids(Parameters):
    """The values to try for each lever. If all are left out, markup and withholding are tried."""

    markup: Values | None = None
    """Added to each block's price, as shares of its cost's size."""
    adder: Values | None = None
    """Added to each block's price, whatever its cost (money per MWh)."""
    withholding: Shares | None = None
    """Shares of the firm's capacity that are not offered, dearest blocks first (0 to 1)."""
    reserve_markup: Values | None = None
    """Added to each reserve price, as shares of its cost."""
    reserve_adder: Values | None = None
    """Added to each reserve price (money per MW and hour)."""
    reserve_withholding: Shares | None = None
    """Shares of the firm's reserve that are not offered, in whole units (0 to 1)."""
    hourly: bool = False
    """Whether it learns its levers for each hour of the day apart."""
    net_load_band_mw: float | None = Field(None, gt=0)
    """It learns its levers apart for each band of forecast net load of this width (MW)."""

    @property
    def by_period(self) -> bool:
        return self.hourly or self.net_load_band_mw is not None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        check_size(_given(self))
        if self.by_period and self.reserve_withholding is not None:
            raise ValueError(
                "reserve_withholding: takes units out of reserve for a whole day, so it cannot go"
                " with hourly or net_load_band_mw; use reserve_adder"
            )
        return self


def _given(settings: Parameters) -> dict[str, Any]:
    values = {name: getattr(settings, name) for name in Conduct._fields}
    return {name: value for name, value in values.items() if value is not None}


@strategy("markup")
class Markup(Strategy):
    """Offers every block at a fixed markup on its cost, 10 % by default."""

    role = "thermal"
    Settings = Levers
    default: ClassVar[Mapping[str, float]] = {"markup": 0.1}

    def offer(self, observation: Observation[UnitOffer]) -> Sequence[UnitOffer]:
        return Conduct(**self.record()).offers(observation.truthful, observation.rules)

    def record(self) -> Mapping[str, float]:
        return _given(self.settings) or self.default

    def price_taking(self) -> Strategy:
        return Strategy(Parameters())


@strategy("withholding")
class Withholding(Markup):
    """Keeps its dearest capacity out of the market, 10 % by default."""

    default: ClassVar[Mapping[str, float]] = {"withholding": 0.1}


strategy("cycling")(Cycling)


class LearningFirm(GridStrategy):
    """Picks a value for each lever every day, and is rewarded with its profit.

    With `hourly` or `net_load_band_mw` it keeps a copy of its grid for each situation.
    """

    role = "thermal"
    learner: ClassVar[str]

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        default = {"markup": [0, 0.1, 0.25, 0.5, 1], "withholding": [0, 0.2]}
        self.grid = Grid(_given(settings) or default, self.learner, settings)
        self._situations: Situations | None = None
        if settings.by_period:
            self._situations = Situations(self.grid, settings.hourly, settings.net_load_band_mw)

    def offer(self, observation: Observation[UnitOffer]) -> Sequence[UnitOffer]:
        units, rules = observation.truthful, observation.rules
        if self._situations is None:
            return Conduct(**self.grid.choose(observation.rng)).offers(units, rules)
        self._truths = units
        chosen = self._situations.choose(observation)
        return offers_by_period([Conduct(**levers) for levers in chosen], units, rules)

    def learn(self, statement: Statement) -> None:
        if self._situations is None:
            self.grid.learn(statement.profit)
        else:
            self._situations.learn(profit_by_period(statement, self._truths))

    def record(self) -> Mapping[str, float]:
        return super().record() if self._situations is None else self._situations.record()

    def state(self) -> Any:
        return super().state() if self._situations is None else self._situations.state()

    def restore(self, state: Any) -> None:
        if self._situations is None:
            super().restore(state)
        else:
            self._situations.restore(state)

    def price_taking(self) -> Strategy:
        return Strategy(Parameters())


@strategy("roth_erev")
class RothErevFirm(LearningFirm):
    """Learns its markup and withholding by Roth-Erev reinforcement."""

    learner = "roth_erev"

    class Settings(RothErevSettings, LeverGrids):
        pass


@strategy("q_learning")
class QLearningFirm(LearningFirm):
    """Learns its markup and withholding by Q-learning."""

    learner = "q_learning"

    class Settings(QLearningSettings, LeverGrids):
        pass


@strategy("bandit")
class BanditFirm(LearningFirm):
    """Learns its markup and withholding by Thompson sampling."""

    learner = "bandit"

    class Settings(BanditSettings, LeverGrids):
        pass
