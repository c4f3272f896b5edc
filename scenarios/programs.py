"""Demand-response programs: tariffs, incentives and penalties, and the load that answers them.

The model is that of Hajibandeh (2019), chapters 2.3, 4 and 5.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, WrapValidator, model_validator
from pydantic import ValidatorFunctionWrapHandler as Handler

from market.arrays import DUST_MW, HOURS_A_DAY, Array
from market.errors import InputError, suggest
from market.parameters import Parameters
from scenarios.periods import Hours, period_faults

_PERIODS = {"low": list(range(8)), "off_peak": list(range(8, 16)), "peak": list(range(16, 24))}
_ELASTICITY = {
    "low": {"low": -0.1, "off_peak": 0.01, "peak": 0.012},
    "off_peak": {"low": 0.01, "off_peak": -0.1, "peak": 0.016},
    "peak": {"low": 0.012, "off_peak": 0.016, "peak": -0.1},
}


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
    periods: dict[str, Hours] = Field(default=_PERIODS)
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
        if field != "tariff" and not faults and (hourly := _hourly(self, rate, 0.0)).min() < 0:
            faults.append(f"{field}: is negative in hour {hourly.argmin()}")
        return faults


@dataclass(frozen=True)
class Response:
    """A day under a program."""

    load_mw: Array
    tariff: Array
    """The price that participants pay in each hour, per MWh."""
    incentive_cost: float
    """Paid to customers."""
    penalty_income: float
    """Paid by customers."""
    bills: float
    """What the load pays for energy: participants at the tariff, the rest at the base price."""
    flat_bills: float
    """What it would pay without the program."""
    utility_forgone: float
    """What the energy given up was worth to customers, less the worth of what they added."""
    paid_by_hour: Array
    """Incentives less penalties."""
    notes: tuple[str, ...]


def respond(program: Program, demand_mw: Array, prices: Array | None = None) -> Response:
    """The load and payments of one day. A `market` tariff needs the 24 `prices` it follows."""
    given = _day(program, "demand_mw", demand_mw)
    demand = np.maximum(given, 0)  # an injection does not respond
    base, share = program.base_price, program.participation
    tariff = _tariff(program, prices)
    incentive, penalty = (_hourly(program, r, 0.0) for r in (program.incentive, program.penalty))
    matrix = share * _elasticities(program) / base
    by_tariff = matrix @ (tariff - base)
    wanted = by_tariff + matrix @ (incentive + penalty)
    least, most = (-share, share) if program.stop_at_share else (-1.0, np.inf)
    load = demand * (1 + np.clip(wanted, least, most))
    # In a combined program, what the tariff cuts by itself earns no incentive.
    caused = np.maximum(demand * (1 + np.clip(by_tariff, least, most)) - load, 0)
    cut = np.maximum(demand - load, 0)
    promised = cut if program.contracted_cut is None else program.contracted_cut * demand
    others = np.minimum((1 - share) * demand, load)
    missed = np.maximum(promised - cut, 0)
    # Along a linear demand curve, the worth of a MWh moves from the base price by the signal.
    reached = np.divide(np.clip(wanted, least, most), wanted, np.ones(len(load)), where=wanted != 0)
    worth = base + reached * (tariff - base + incentive + penalty) / 2
    return Response(
        load_mw=load + (given - demand),
        tariff=tariff,
        incentive_cost=float(incentive @ caused),
        penalty_income=float(penalty @ missed),
        bills=float(tariff @ (load - others) + base * others.sum()),
        flat_bills=float(base * demand.sum()),
        utility_forgone=float(worth @ (demand - load)),
        paid_by_hour=incentive * caused - penalty * missed,
        notes=_notes(program, demand, demand * (1 + wanted), load),
    )


def _notes(program: Program, demand: Array, wanted: Array, load: Array) -> tuple[str, ...]:
    share = f"the responsive share of {100 * program.participation:g} %"
    stop = share if program.stop_at_share else "zero load"
    excesses = {
        f"the response stops at {stop}": np.abs(wanted - load),
        f"load moves by more than {share}": np.abs(load - demand) - program.participation * demand,
    }
    notes = [
        f"{what} in {hours} of {HOURS_A_DAY} hours"
        for what, excess in excesses.items()
        if (hours := int((excess > DUST_MW).sum()))
    ]
    if program.elasticity is None and program.periods != _PERIODS:
        notes.append("no elasticity is given, so the default applies over hours 0-7, 8-15, 16-23")
    if program.contracted_cut is None and _hourly(program, program.penalty, 0.0).any():
        notes.append("no contracted_cut is given, so it equals the cut and no penalty is paid")
    return tuple(f"{program.name}: {note}" for note in notes)


def _day(program: Program, name: str, values: Array) -> Array:
    hourly = np.asarray(values, dtype=float)
    if hourly.shape != (HOURS_A_DAY,) or not np.isfinite(hourly).all():
        raise InputError(f"{program.name}: {name} must be {HOURS_A_DAY} finite numbers")
    return hourly


def _tariff(program: Program, prices: Array | None) -> Array:
    if program.tariff is None:
        return np.full(HOURS_A_DAY, program.base_price)
    if program.tariff != "market":
        given = program.tariff_scale * _hourly(program, program.tariff, np.nan)
        return np.where(np.isnan(given), program.base_price, given)
    if prices is None:
        raise InputError(f"{program.name}: the tariff follows the market, but no prices are given")
    return program.tariff_scale * _day(program, "prices", prices)


def _hourly(program: Program, rate: _Rate, otherwise: float) -> Array:
    if not isinstance(rate, dict):
        return np.full(HOURS_A_DAY, rate, dtype=float)
    hourly = np.full(HOURS_A_DAY, otherwise)
    for name, value in rate.items():
        hourly[program.periods[name]] = value
    return hourly


def _elasticities(program: Program) -> Array:
    """The elasticity of each hour's demand to each hour's price."""
    periods, table = program.periods, program.elasticity
    if table is None:
        periods, table = _PERIODS, _ELASTICITY
    matrix = np.zeros((HOURS_A_DAY, HOURS_A_DAY))
    for name, row in table.items():
        for other, value in row.items():
            matrix[np.ix_(periods[name], periods[other])] = value
    return program.elasticity_scale * matrix
