"""A MATPOWER case as a day of equal hours, in MATPOWER's own DC model."""

from collections.abc import Iterator
from math import inf, radians
from pathlib import Path

import numpy as np

from market.core.errors import InputError
from market.core.network import BASE_MVA
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.parts import add_line, add_link
from scenarios.importers.common.rows import Row, by_name
from scenarios.importers.common.settings import price_lost_load
from scenarios.importers.matpower.matlab import CaseFile, read_case_file
from scenarios.importers.matpower.units import Unit, add_units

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
        if name not in file.matrices or (name != "branch" and not file.matrices[name]):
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
    buses = by_name(_rows(file, "bus"), "BUS_I", "bus")
    _add_loads(draft, buses)
    _add_branches(draft, file, buses)
    _add_dc_lines(draft, file, buses)
    if error := add_units(draft, list(_units(draft, file, buses)), commitment, blocks):
        draft.approximated(
            f"curved costs are cut into blocks, which adds at most {error:.3g} to an hour's cost; "
            "--blocks sets how many"
        )
    if commitment:
        draft.assumed("units are on at first, and have no minimum up or down times")
    else:
        draft.assumed("every unit stays on, as in an OPF; --commitment lets units stop")
    price_lost_load(draft)
    return draft


def _rows(file: CaseFile, name: str) -> list[Row]:
    columns, rows = _COLUMNS[name].split(), file.matrices.get(name, {})
    return [Row(place, dict(zip(columns, row, strict=False))) for place, row in rows.items()]


def _connected(row: Row, buses: dict[str, Row], status: str, *keys: str) -> bool:
    types = [buses[row.bus(key, buses, "mpc.bus")].number("BUS_TYPE") for key in keys]
    return row.number(status) > 0 and ISOLATED not in types


def _add_loads(draft: Draft, buses: dict[str, Row]) -> None:
    for bus, row in buses.items():
        if row.number("BUS_TYPE") == ISOLATED:
            draft.left_out("buses marked as isolated, with all that is on them", bus)
            continue
        if mw := row.number("PD"):
            draft.add("loads", f"D{bus}", bus=bus, mw=mw)
        if mw := row.number("GS"):
            draft.add_stand_in(f"shunt{bus}", bus=bus, mw=mw)
            draft.approximated("shunt conductance, as load at nominal voltage", f"shunt{bus}")


def _add_branches(draft: Draft, file: CaseFile, buses: dict[str, Row]) -> None:
    base_mva = _rows(file, "baseMVA")[0].positive("baseMVA")
    for number, row in enumerate(_rows(file, "branch"), 1):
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
        ends = row.identifier("F_BUS"), row.identifier("T_BUS")
        add_line(draft, name, ends, reactance, limit_mw, tap, row.number("SHIFT"))


def _within_angles(draft: Draft, name: str, row: Row, reactance: float, most_mw: float) -> float:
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


def _add_dc_lines(draft: Draft, file: CaseFile, buses: dict[str, Row]) -> None:
    for number, row in enumerate(_rows(file, "dcline"), 1):
        name = f"DC{number}"
        if not _connected(row, buses, "BR_STATUS", "F_BUS", "T_BUS"):
            draft.left_out("DC lines out of service", name)
            continue
        ends = row.identifier("F_BUS"), row.identifier("T_BUS")
        range_mw = row.number("PMIN"), row.number("PMAX")
        if range_mw[0] > range_mw[1]:
            raise row.fault("PMIN", "is above PMAX")
        add_link(draft, name, ends, range_mw, 1 - row.number("LOSS1", 0))
        if loss_mw := row.number("LOSS0", 0):
            draft.add_stand_in(f"{name} loss", bus=ends[1], mw=loss_mw)
    if "dclinecost" in file.matrices:
        draft.left_out("the costs of DC lines")


def _units(draft: Draft, file: CaseFile, buses: dict[str, Row]) -> Iterator[Unit]:
    costs, count = list(file.matrices["gencost"].items()), len(file.matrices["gen"])
    if len(costs) not in (count, 2 * count):
        place = list(file.matrices["gencost"] or file.matrices["gen"])[-1]
        raise InputError(f"{place}: gencost has {len(costs)} rows for {count} units")
    for number, row in enumerate(_rows(file, "gen"), 1):
        if not _connected(row, buses, "GEN_STATUS", "GEN_BUS"):
            draft.left_out("units out of service", f"G{number}")
            continue
        place, cost = costs[number - 1]
        if len(cost) < 4 or cost[0] not in (1, 2) or not 0 <= cost[3] <= len(cost):
            raise InputError(f"{place}: a cost is MODEL (1 or 2), STARTUP, SHUTDOWN, NCOST, terms")
        size = int(cost[3]) * (2 if cost[0] == 1 else 1)
        if len(cost) < 4 + size or not np.isfinite(cost[: 4 + size]).all():
            raise InputError(f"{place}: NCOST is {cost[3]:g}, so {size} numbers must follow it")
        terms = np.array(cost[4 : 4 + size])
        if cost[0] == 1 and (size < 4 or (np.diff(terms[::2]) <= 0).any()):
            raise InputError(f"{place}: a piecewise cost needs two or more points of rising MW")
        low_mw, high_mw = row.number("PMIN"), row.number("PMAX", infinite=True)
        if low_mw > high_mw:
            raise row.fault("PMIN", f"{low_mw:g} is above PMAX, {high_mw:g}")
        yield Unit(
            name=f"G{number}",
            bus=row.identifier("GEN_BUS"),
            low_mw=low_mw,
            high_mw=high_mw,
            piecewise=cost[0] == 1,
            terms=terms,
            start_cost=cost[1],
            stop_cost=cost[2],
            has_ramps=any(row.number(key, 0, infinite=True) for key in ("RAMP_10", "RAMP_30")),
        )
