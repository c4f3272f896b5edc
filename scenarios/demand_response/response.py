"""How load answers a program: Hajibandeh (2019), chapters 2.3, 4 and 5."""

from dataclasses import dataclass

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.errors import InputError
from market.core.time_axis import HOURS_A_DAY, TimeAxis
from scenarios.demand_response.programs import PERIODS, Program, hourly_rate

_HOURLY = TimeAxis()
_ELASTICITY = {
    "low": {"low": -0.1, "off_peak": 0.01, "peak": 0.012},
    "off_peak": {"low": 0.01, "off_peak": -0.1, "peak": 0.016},
    "peak": {"low": 0.012, "off_peak": 0.016, "peak": -0.1},
}


@dataclass(frozen=True)
class Response:
    """A day under a program."""

    load_mw: Array
    tariff: Array
    """The price that participants pay in each period, per MWh."""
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
    paid_by_period: Array
    """Incentives less penalties."""
    notes: tuple[str, ...]


def respond(
    program: Program, demand_mw: Array, prices: Array | None = None, axis: TimeAxis = _HOURLY
) -> Response:
    """The load and payments of one day. A `market` tariff needs the `prices` that it follows."""
    given = _day(program, "demand_mw", demand_mw, axis)
    demand = np.maximum(given, 0)  # an injection does not respond
    base, share = program.base_price, program.participation
    tariff = _tariff(program, prices, axis)
    incentive, penalty = (
        axis.held(hourly_rate(program, r, 0.0)) for r in (program.incentive, program.penalty)
    )
    # Elasticities are stated for pairs of hours, and each period weighs as its part of an hour.
    matrix = axis.held(axis.held(share * _elasticities(program) / base).T).T * axis.period_h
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
        incentive_cost=axis.money(incentive, caused),
        penalty_income=axis.money(penalty, missed),
        bills=axis.money(tariff, load - others) + base * axis.energy_mwh(others),
        flat_bills=base * axis.energy_mwh(demand),
        utility_forgone=axis.money(worth, demand - load),
        paid_by_period=axis.period_h * (incentive * caused - penalty * missed),
        notes=_notes(program, demand, demand * (1 + wanted), load, axis),
    )


def _notes(
    program: Program, demand: Array, wanted: Array, load: Array, axis: TimeAxis
) -> tuple[str, ...]:
    share = f"the responsive share of {100 * program.participation:g} %"
    stop = share if program.stop_at_share else "zero load"
    excesses = {
        f"the response stops at {stop}": np.abs(wanted - load),
        f"load moves by more than {share}": np.abs(load - demand) - program.participation * demand,
    }
    notes = [
        f"{what} in {hours:g} of {HOURS_A_DAY} hours"
        for what, excess in excesses.items()
        if (hours := axis.period_h * (excess > NEGLIGIBLE_MW).sum())
    ]
    if program.elasticity is None and program.periods != PERIODS:
        notes.append("no elasticity is given, so the default applies over hours 0-7, 8-15, 16-23")
    if program.contracted_cut is None and hourly_rate(program, program.penalty, 0.0).any():
        notes.append("no contracted_cut is given, so it equals the cut and no penalty is paid")
    return tuple(f"{program.name}: {note}" for note in notes)


def _day(program: Program, name: str, values: Array, axis: TimeAxis) -> Array:
    day, periods = np.asarray(values, dtype=float), HOURS_A_DAY * axis.per_hour
    if day.shape != (periods,) or not np.isfinite(day).all():
        raise InputError(f"{program.name}: {name} must be {periods} finite numbers")
    return day


def _tariff(program: Program, prices: Array | None, axis: TimeAxis) -> Array:
    if program.tariff is None:
        return np.full(HOURS_A_DAY * axis.per_hour, program.base_price)
    if program.tariff != "market":
        given = program.tariff_scale * hourly_rate(program, program.tariff, np.nan)
        return axis.held(np.where(np.isnan(given), program.base_price, given))
    if prices is None:
        raise InputError(f"{program.name}: the tariff follows the market, but no prices are given")
    return program.tariff_scale * _day(program, "prices", prices, axis)


def _elasticities(program: Program) -> Array:
    """The elasticity of each hour's demand to each hour's price."""
    periods, table = program.periods, program.elasticity
    if table is None:
        periods, table = PERIODS, _ELASTICITY
    matrix = np.zeros((HOURS_A_DAY, HOURS_A_DAY))
    for name, row in table.items():
        for other, value in row.items():
            matrix[np.ix_(periods[name], periods[other])] = value
    return program.elasticity_scale * matrix
