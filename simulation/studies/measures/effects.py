"""The effect of strategic offers, against the same days run with truthful ones."""

from collections.abc import Mapping
from math import nan
from typing import Any

TRUTHFUL: dict[str, Any] = {"agents": {}}
"""The change to a case that makes every offer truthful."""


def effect(offered: Mapping[str, float], truthful: Mapping[str, float]) -> dict[str, float]:
    """Both hold `system_figures`, summed over the same days."""
    price, competitive = (
        run["demand_value"] / run["demand_mwh"] if run["demand_mwh"] else nan
        for run in (offered, truthful)
    )
    lerner = 0.0 if price == competitive else (price - competitive) / price if price > 0 else nan
    return {
        "lerner": lerner,
        "overpayment": truthful["consumer_surplus"] - offered["consumer_surplus"],
        "deadweight_loss": offered["system_cost"] - truthful["system_cost"],
        "price": price,
        "truthful_price": competitive,
    }
