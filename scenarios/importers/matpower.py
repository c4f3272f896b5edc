"""A MATPOWER case as a day of equal hours, in MATPOWER's own DC model."""

from collections.abc import Iterator
from math import inf, isfinite, radians
from pathlib import Path

import numpy as np

from market.core.errors import InputError
from market.core.network import BASE_MVA
from scenarios.importers.draft import Draft
from scenarios.importers.matlab import CaseFile, read_case_file
from scenarios.importers.matpower_units import Unit, add_units
from scenarios.importers.parts import add_line, add_link, dearest_price
from scenarios.importers.records import Record

ISOLATED = 4
_COLUMNS = {
    "baseMVA": "baseMVA",
    "bus": "BUS_I BUS_TYPE PD QD GS",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 "
    "LOSS1",
}


def read(source: Path, commitment: bool = False, blocks: int | None = None) -> Draft:
    """With `commitment` units may stop. `blocks` is how many pieces a curved cost is cut into."""
    file = read_case_file(source)
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in file.matrices or (name != "branch" and not file.matrices[name].values.size):
            raise InputError(f"{source}: mpc.{name} is missing or empty; is it a MATPOWER case?")
    if "gencost" not in file.matrices:
        raise InputError(f"{source}: mpc.gencost is missing, and a market needs the units' costs")
    draft = Draft(source.stem, f"the MATPOWER case {source.name}")
    draft.assumed("the snapshot holds for 24 hours, so a day costs 24 times MATPOWER's answer")
    draft.left_out("reactive power, voltages, resistance and emergency ratings, as in a DC OPF")
    if others := [name for name in file.others if name != "version"]:
        draft.left_out("other fields of the case", *others)
    if file.code:
        draft.left_out("statements that set no data, which were not run", *file.code)
    buses = _add_loads(draft, file)
    _add_branches(draft, file, buses)
    _add_dc_lines(draft, file, buses)
    add_units(draft, list(_units(draft, file, buses)), commitment, blocks)
    draft.price_lost_load(dearest_price(draft))
    if not commitment:
        draft.market["gap"] = 1e-7
    return draft


def _records(file: CaseFile, name: str) -> Iterator[tuple[int, Record]]:
    if name in file.matrices:
        matrix, columns = file.matrices[name], _COLUMNS[name].split()
        for number, (row, place) in enumerate(zip(matrix.values, matrix.places, strict=True), 1):
            yield number, Record(place, dict(zip(columns, row.tolist(), strict=False)))


def _bus(row: Record, key: str) -> str:
    return f"{row.number(key):.15g}"


def _connected(row: Record, buses: dict[str, bool], status: str, *keys: str) -> bool:
    for key in keys:
        if _bus(row, key) not in buses:
            raise row.fault(key, f"bus {_bus(row, key)} is not in mpc.bus")
    return row.number(status) > 0 and all(buses[_bus(row, key)] for key in keys)


def _add_loads(draft: Draft, file: CaseFile) -> dict[str, bool]:
    """Returns whether each bus is in service."""
    buses: dict[str, bool] = {}
    for _, row in _records(file, "bus"):
        if (bus := _bus(row, "BUS_I")) in buses:
            raise row.fault("BUS_I", f"bus {bus} appears twice")
        buses[bus] = row.number("BUS_TYPE") != ISOLATED
        if not buses[bus]:
            draft.left_out("buses marked as isolated, with all that is on them", bus)
            continue
        if mw := row.number("PD"):
            draft.add("loads", f"D{bus}", bus=bus, mw=mw)
        if mw := row.number("GS"):
            draft.add_stand_in(f"shunt{bus}", bus=bus, mw=mw)
            draft.approximated("shunt conductance, as load at nominal voltage", f"shunt{bus}")
    return buses


def _add_branches(draft: Draft, file: CaseFile, buses: dict[str, bool]) -> None:
    base = next(_records(file, "baseMVA"))[1]
    if (base_mva := base.number("baseMVA")) <= 0:
        raise base.fault("baseMVA", "must be above zero")
    for number, row in _records(file, "branch"):
        name = f"L{number}"
        if not _connected(row, buses, "BR_STATUS", "F_BUS", "T_BUS"):
            draft.left_out("branches out of service", name)
            continue
        reactance, tap = row.number("BR_X") * BASE_MVA / base_mva, row.number("TAP") or 1.0
        limit_mw = row.number("RATE_A", infinite=True) or inf
        for key, value in (("TAP", tap), ("RATE_A", limit_mw)):
            if value < 0:
                raise row.fault(key, f"{value:g} is negative")
        if reactance:
            limit_mw = _within_angles(draft, name, row, abs(reactance) * tap, limit_mw)
        ends, limit = (_bus(row, "F_BUS"), _bus(row, "T_BUS")), limit_mw
        shift_deg = row.number("SHIFT")
        add_line(draft, name, ends, reactance, limit if isfinite(limit) else None, tap, shift_deg)


def _within_angles(draft: Draft, name: str, row: Record, reactance: float, most_mw: float) -> float:
    """In a DC network a limit on the angle across a branch is a limit on its flow."""
    low, high = (row.number(key, 0, infinite=True) for key in ("ANGMIN", "ANGMAX"))
    if not low and not high:
        return most_mw
    shift = row.number("SHIFT")
    reach = [inf if low <= -360 else shift - low, inf if high >= 360 else high - shift]
    tight_mw, loose_mw = sorted(min(most_mw, BASE_MVA * radians(a) / reactance) for a in reach)
    if loose_mw < most_mw:
        draft.note("Converted: angle limits tighter than the rating, to limits on flow", name)
    if tight_mw < loose_mw:
        draft.approximated("angle limits that differ by direction, by the looser one", name)
    return loose_mw


def _add_dc_lines(draft: Draft, file: CaseFile, buses: dict[str, bool]) -> None:
    for number, row in _records(file, "dcline"):
        name = f"DC{number}"
        if not _connected(row, buses, "BR_STATUS", "F_BUS", "T_BUS"):
            draft.left_out("DC lines out of service", name)
            continue
        ends = _bus(row, "F_BUS"), _bus(row, "T_BUS")
        range_mw = row.number("PMIN"), row.number("PMAX")
        if range_mw[0] > range_mw[1]:
            raise row.fault("PMIN", "is above PMAX")
        add_link(draft, name, ends, range_mw, 1 - row.number("LOSS1", 0))
        if loss_mw := row.number("LOSS0", 0):
            draft.add_stand_in(f"{name} loss", bus=ends[1], mw=loss_mw)
    if "dclinecost" in file.matrices:
        draft.left_out("the costs of DC lines")


def _units(draft: Draft, file: CaseFile, buses: dict[str, bool]) -> Iterator[Unit]:
    costs, count = file.matrices["gencost"], len(file.matrices["gen"].places)
    if len(costs.places) not in (count, 2 * count):
        place = (costs.places or file.matrices["gen"].places)[-1]
        raise InputError(f"{place}: gencost has {len(costs.places)} rows for {count} units")
    for number, row in _records(file, "gen"):
        if not _connected(row, buses, "GEN_STATUS", "GEN_BUS"):
            draft.left_out("units out of service", f"G{number}")
            continue
        cost, place = costs.values[number - 1], costs.places[number - 1]
        if len(cost) < 4 or cost[0] not in (1, 2) or not 0 <= cost[3] <= len(cost):
            raise InputError(f"{place}: a cost is MODEL (1 or 2), STARTUP, SHUTDOWN, NCOST, terms")
        size = int(cost[3]) * (2 if cost[0] == 1 else 1)
        if len(cost) < 4 + size or not np.isfinite(cost[: 4 + size]).all():
            raise InputError(f"{place}: NCOST is {cost[3]:g}, so {size} numbers must follow it")
        terms = cost[4 : 4 + size]
        if cost[0] == 1 and (size < 4 or (np.diff(terms[::2]) <= 0).any()):
            raise InputError(f"{place}: a piecewise cost needs two or more points of rising MW")
        low_mw, high_mw = row.number("PMIN"), row.number("PMAX", infinite=True)
        if low_mw > high_mw:
            raise row.fault("PMIN", f"{low_mw:g} is above PMAX, {high_mw:g}")
        yield Unit(
            name=f"G{number}",
            bus=_bus(row, "GEN_BUS"),
            low_mw=low_mw,
            high_mw=high_mw,
            piecewise=bool(cost[0] == 1),
            terms=terms,
            start_cost=float(cost[1]),
            stop_cost=float(cost[2]),
            has_ramps=any(row.number(key, 0, infinite=True) for key in ("RAMP_10", "RAMP_30")),
        )
