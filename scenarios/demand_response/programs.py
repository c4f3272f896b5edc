"""Demand-response programs as a case states them: tariffs, incentives and penalties."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, WrapValidator, model_validator
from pydantic import ValidatorFunctionWrapHandler as Handler

from market.core.arrays import Array
from market.core.errors import InputError, suggest
from market.core.parameters import Parameters
from market.core.time_axis import HOURS_A_DAY
from scenarios.demand_response.periods import Hours, period_faults

PERIODS = {"low": list(range(8)), "off_peak": list(range(8, 16)), "peak": list(range(16, 24))}


def _one_fault(value: Any, handler: Handler) -> Any:
    """Report the form that the user meant, not every form that the value fails to be."""
    try:
        return handler(value)
    except ValidationError as error:
        inside = [fault for fault in error.errors() if len(fault["loc"]) > 1]
        if inside:
            place, given = inside[0]["loc"][1], inside[0]["input"]
            raise ValueError(f"{given!r} at {place} is not a finite number") from None
        raise ValueError(
            f"{value!r} is not a number, 24 hourly numbers or a number for each period "
            "(a tariff may also be 'market')"
        ) from None


_Rate = float | list[float] | dict[str, float]


class Program(Parameters):
    """A tariff, an incentive and a penalty. With none of them, load stays as it is."""

    name: str = "program"
    """Its name in tables."""
    base_price: float = Field(default=15.0, gt=0)
    """The flat tariff before the program, per MWh. The response divides by it."""
    participation: float = Field(default=0.1, ge=0, le=1)
    """The share of the load that responds."""
    periods: dict[str, Hours] = Field(default=PERIODS)
    """Named hours, such as `peak: 16-23`. Each hour from 0 to 23 is in exactly one period."""
    tariff: Annotated[_Rate | Literal["market"] | None, WrapValidator(_one_fault)] = None
    """Per MWh: one number, 24, one by period (others keep the base price), or `market`."""
    tariff_scale: float = Field(default=1.0, ge=0)
    """A factor on the tariff given, or on the market's prices."""
    incentive: Annotated[_Rate, WrapValidator(_one_fault)] = 0.0
    """Paid per MWh that it and the penalty cut: one number, 24, or one by period."""
    penalty: Annotated[_Rate, WrapValidator(_one_fault)] = 0.0
    """Charged per MWh of the contracted cut not delivered: one number, 24, or one by period."""
    contracted_cut: float | None = Field(default=None, ge=0, le=1)
    """The share of the load promised in hours with a penalty. By default, the cut delivered."""
    elasticity: dict[str, dict[str, float]] | None = None
    """{period of demand: {period of price: elasticity}}, for each pair of their hours.

    A pair left out is 0. By default, the thesis's Table 5.2 over its three periods of 8 hours.
    """
    elasticity_scale: float = Field(default=1.0, ge=0)
    """A factor on every elasticity."""
    stop_at_share: bool = True
    """Whether an hour's load moves, up or down, by no more than the share that responds."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = period_faults(self.periods)
        for field in ("tariff", "incentive", "penalty"):
            faults += self._rate_faults(field)
        faults += self._unknown("elasticity", self.elasticity or {})
        for name, row in (self.elasticity or {}).items():
            faults += self._unknown(f"elasticity.{name}", row)
            if row.get(name, 0) > 0:
                faults.append(f"elasticity.{name}.{name}: an own elasticity cannot be positive")
        if faults:
            raise InputError(*faults)
        return self

    def _unknown(self, place: str, by_period: dict[str, Any]) -> list[str]:
        return [
            f"{place}.{name}: no such period; {suggest(name, self.periods)}"
            for name in by_period
            if name not in self.periods
        ]

    def _rate_faults(self, field: str) -> list[str]:
        rate = getattr(self, field)
        if isinstance(rate, list) and len(rate) != HOURS_A_DAY:
            return [f"{field}: has {len(rate)} hours, not {HOURS_A_DAY}"]
        faults = self._unknown(field, rate) if isinstance(rate, dict) else []
        if field != "tariff" and not faults and (hourly := hourly_rate(self, rate, 0.0)).min() < 0:
            faults.append(f"{field}: is negative in hour {hourly.argmin()}")
        return faults


def hourly_rate(program: Program, rate: _Rate, otherwise: float) -> Array:
    if not isinstance(rate, dict):
        return np.full(HOURS_A_DAY, rate, dtype=float)
    hourly = np.full(HOURS_A_DAY, otherwise)
    for name, value in rate.items():
        hourly[program.periods[name]] = value
    return hourly
