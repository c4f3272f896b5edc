"""The input of one day of wind and demand-response pairing."""

from typing import Self

from pydantic import Field, NonNegativeFloat, model_validator

from market.core.errors import InputError
from market.core.parameters import Parameters


class PairingCase(Parameters):
    """A wind producer, an aggregator's demand and tomorrow's scenarios (Asensio 2017)."""

    capacity_mw: float = Field(gt=0)
    """The most that the producer can offer, in MW."""
    alpha: float = Field(default=0.95, ge=0, lt=1)
    """The CVaR is the mean profit of the worst 1 - alpha of outcomes."""
    surplus_factor: float = Field(default=0.9, ge=0)
    """Wind above the offer is paid this multiple of the price."""
    deficit_factor: float = Field(default=1.1, ge=0)
    """Wind missing from the offer is charged this multiple of the price."""
    activation_fee: float = Field(default=0.1, ge=0)
    """What the producer pays for demand response that it calls, per MWh."""
    own_elasticity: float = 0.075
    """The share of an hour's demand given up when its price is twice the day's mean."""
    cross_elasticity: float = Field(default=0.01, ge=0)
    """The share of demand that can move between two hours, per relative price difference."""
    demand_mw: list[NonNegativeFloat] = Field(min_length=1)
    """The aggregator's demand in each hour, in MW."""
    wind_mw: list[list[NonNegativeFloat]] = Field(min_length=1)
    """Equally likely wind scenarios, a row of hours for each, in MW."""
    prices: list[list[float]] = Field(min_length=1)
    """Equally likely day-ahead price scenarios, a row of hours for each, per MWh."""

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        hours = len(self.demand_mw)
        faults = [
            f"{name}[{number}]: has {len(row)} hours, but demand_mw has {hours}"
            for name, rows in (("wind_mw", self.wind_mw), ("prices", self.prices))
            for number, row in enumerate(rows)
            if len(row) != hours
        ]
        faults += [
            f"wind_mw[{number}][{row.index(max(row))}]: {max(row):g} MW is above "
            f"capacity_mw, {self.capacity_mw:g}"
            for number, row in enumerate(self.wind_mw)
            if row and max(row) > self.capacity_mw
        ]
        faults += [
            f"prices[{number}]: the mean is zero, and the limit on demand response divides by it"
            for number, row in enumerate(self.prices)
            if row and abs(sum(row)) < 1e-9
        ]
        if faults:
            raise InputError(*faults)
        return self
