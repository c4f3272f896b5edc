"""The section of a case that says how wind producers and aggregators contract."""

from typing import Literal

from pydantic import Field

from market.core.parameters import Parameters
from scenarios.assets.base import Name


class Contracts(Parameters):
    """A wind farm that answers for its imbalance buys the right to call an aggregator's load."""

    rule: Name = "nash"
    """How the price is set: `floor`, `nash`, `adaptive`, `auction` or a plug-in's name."""
    term_days: int = Field(1, ge=1)
    """The days for which partner, volumes and price are fixed."""
    activation_fee: float = Field(0.1, ge=0)
    """What the producer pays for each MWh called, in either direction."""
    seller_power: float = Field(0.5, ge=0, le=1)
    """Under `nash` and `adaptive`, the aggregator's share of the surplus (0 to 1)."""
    adjustment: float = Field(0.2, gt=0, le=1)
    """Under `adaptive`, the share of a day's realised gain by which ask and bid move (0 to 1)."""
    patience_days: int | None = Field(10, ge=2)
    """A side walks away once its gain over this many days under contract is negative by more
    than its standard error. With null, nobody does."""
    pause_days: int = Field(3, ge=0)
    """The days for which a pair makes no new contract after one of them has walked away."""
    buyers: list[Name] | None = None
    """The wind producers that may contract. All if left out."""
    terms: Literal["market", "paper"] = "market"
    """Under `market`, called energy is paid the day-ahead price and is recovered. Under `paper`
    (Asensio and Contreras) it is free and never recovered, with their floor and volume limits."""
    own_elasticity: float = Field(0.075, ge=0)
    """Under the paper's terms, limits the day's net cut (no unit)."""
    cross_elasticity: float = Field(0.01, ge=0)
    """Under the paper's terms, limits each period's volume (no unit)."""
