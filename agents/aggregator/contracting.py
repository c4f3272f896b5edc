"""Whether contracts have really paid a pool more than it gave up for them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.aggregator.delivery import PoolDelivery
from agents.aggregator.recovery import kept_share
from agents.knowledge.statement import Statement
from market.offers import AggregatorOffer

_FIRST_DAYS, _KEPT_DAYS, _RETRY_DAYS = 7, 28, 20
_STANDARD_ERRORS = 2
"""Leaving ends the evidence, so it takes more than a few bad days."""


class ContractRecord:
    """A floor is only an estimate, so a seller stays out while it has lost by more than noise."""

    def __init__(self, state: Mapping[str, Any] | None = None) -> None:
        self._gains: list[float] = state["gains"] if state else []
        self._days_out: int = state["days_out"] if state else 0

    def takes_part(self, frozen: bool) -> bool:
        if len(self._gains) < _FIRST_DAYS or (self._days_out >= _RETRY_DAYS and not frozen):
            return True
        error = np.std(self._gains, ddof=1) / np.sqrt(len(self._gains))
        return bool(np.mean(self._gains) + _STANDARD_ERRORS * error >= 0)

    def add(self, gain: float | None) -> None:
        """None stands for a day with no contract."""
        self._days_out = self._days_out + 1 if gain is None else 0
        if gain is not None:
            self._gains = [*self._gains[1 - _KEPT_DAYS :], gain]

    def state(self) -> dict[str, Any]:
        return {"gains": self._gains, "days_out": self._days_out}


def contract_profit(
    statement: Statement[AggregatorOffer, PoolDelivery], truth: AggregatorOffer
) -> float:
    """What a pool's contracts paid, less standing by, rewards and the recovery of their calls."""
    if (terms := truth.reserve) is None:
        return 0.0
    done, axis = statement.deliveries[truth.name], truth.axis
    own = [e for e in statement.entries if e.asset == truth.name and e.item.startswith("contract_")]
    profit = sum(e.amount * ((e.payee == truth.owner) - (e.payer == truth.owner)) for e in own)
    profit -= axis.energy_mwh(axis.in_day(terms.capacity_price) * done.contracted_cut_mw)
    profit -= terms.energy_price * axis.energy_mwh(done.contract_cut_mw)
    if not any(entry.item == "contract_energy" for entry in own):
        return profit  # on the paper's terms, calls are neither traded nor recovered
    price, rate = float(statement.prices.at(truth.bus).mean()), terms.recovery_rate

    def later_cost(owed_mwh: float) -> float:
        return owed_mwh * (
            price if owed_mwh > 0 else kept_share(rate) * (price - terms.energy_price)
        )

    own_mwh = axis.energy_mwh(rate * done.incentive_cut_mw - done.own_recovery_mw)
    called_mwh = axis.energy_mwh(rate * done.contract_cut_mw - done.contract_rise_mw)
    return profit - later_cost(own_mwh + called_mwh) + later_cost(own_mwh)
