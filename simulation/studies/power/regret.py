"""Regret: what one owner would have gained on a day by changing its offers alone."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from agents.knowledge.observation import Observation
from agents.strategy import Strategy
from market.core.errors import RunError
from market.monitoring.pivotal import ROUNDING
from market.offers import Offer
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.model import MarketModel
from simulation.results.end_of_run import closing_prices, end_of_run
from simulation.studies.power.conduct import true_indices
from simulation.studies.power.deviations import Deviation, deviate, grid


class _Deviating(Strategy):
    """Only the offers differ. What else the real strategy does, such as contracting, stays."""

    def __init__(self, real: Strategy, how: Deviation) -> None:
        super().__init__(real.settings)
        self._real, self._how = real, how

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def offer(self, observation: Observation[Any]) -> Sequence[Offer]:
        return deviate(observation.truthful, self._how, observation.rules.cap)


def measure_regret(
    case: Case, files: DataFiles, state: Mapping[str, Any], owner: str, steps: int
) -> dict[str, Any]:
    """The owner's profit on the day after `state`, and its gain from each deviation.

    Each goes through clearing, mitigation, real time and settlement, on the same weather. The
    others keep their strategies and random draws, so their offers stay as they were.
    """
    model = MarketModel(case, files=files)
    model.restore(deepcopy(state))
    truths = model.forecast().truths
    profit = _play(model, state, owner, None)
    assert model.result is not None
    market_day = model.result.market_day
    prices = dict(zip(market_day.network.buses, market_day.clearing.prices, strict=True))
    pivotal = np.zeros(market_day.axis.day_periods, dtype=bool)
    for found in true_indices(market_day, truths):
        if found.market in ("energy", "line") and owner in found.rsi:
            pivotal |= found.rsi[owner] < 1 - ROUNDING
    mine = [truth for truth in truths.values() if truth.owner == owner]

    closing = closing_prices(model.history)  # as made, so that no deviation moves them

    def carried() -> float:
        """Emptying a store, or putting recovery off until tomorrow, is no gain."""
        return end_of_run(mine, state["assets"], model.asset_states, closing).get(owner, 0.0)

    as_made = profit + carried()
    tried = {} if owner in case.agents else {_signature(model, mine): as_made}
    gains, failed = {}, {}
    for how in grid(steps, prices, pivotal):
        key = _signature(model, deviate(mine, how, model.rules.cap))
        try:
            if key not in tried:
                tried[key] = _play(model, state, owner, how) + carried()
            gains[how.name] = tried[key] - as_made
        except RunError as error:
            failed[how.name] = str(error)
    return {"profit": profit, "gains": gains, "failed": failed}


def _play(model: MarketModel, state: Mapping[str, Any], owner: str, how: Deviation | None) -> float:
    model.restore(deepcopy(state))
    own = {division: division.strategy for division in model.owners[owner].divisions.values()}
    try:
        for division, real in own.items():
            division.strategy = real if how is None else _Deviating(real, how)
        model.step()
    finally:
        for division, strategy in own.items():
            division.strategy = strategy
    assert model.result is not None
    return model.result.settlement.ledger.balances().get(owner, 0.0)


def _left_open(offer: Offer) -> frozenset[str]:
    """What it leaves to the operator, which its quotes need not show."""
    return frozenset(name for name in offer.choices if getattr(offer, name) is None)


def _signature(model: MarketModel, offers: Sequence[Offer]) -> tuple[Any, ...]:
    """The same for offers that the market cannot tell apart, which are then cleared only once."""
    taken = [model.operator.design.represent(offer.admitted()[0])[0] for offer in offers]
    return tuple(
        (offer.name, _left_open(offer), product, mw.tobytes(), price.tobytes())
        for offer in taken
        for product, mw, price in offer.quotes(model.rules)
    )
