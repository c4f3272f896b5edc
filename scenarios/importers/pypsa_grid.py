"""PyPSA's lines, transformers and links."""

from importlib.util import find_spec
from math import isfinite, nan, sqrt
from pathlib import Path

from market.core.network import BASE_MVA
from scenarios.importers.parts import add_line, add_link
from scenarios.importers.pypsa_folder import Component, Folder
from scenarios.importers.records import Record, read_records
from scenarios.readers.cells import shown

OHM_PER_KM = {
    "243-AL1/39-ST1A 110.0": 0.39,
    "305-AL1/39-ST1A 110.0": 0.38,
    "490-AL1/64-ST1A 220.0": 0.285,
    "490-AL1/64-ST1A 380.0": 0.253,
    "679-AL1/86-ST1A 220.0": 0.275,
    "679-AL1/86-ST1A 380.0": 0.25,
    "Al/St 240/40 2-bundle 220.0": 0.301,
    "Al/St 240/40 3-bundle 300.0": 0.265,
    "Al/St 240/40 4-bundle 380.0": 0.246,
    "Al/St 560/50 4-bundle 750.0": 0.276,
}
"""The reactance of PyPSA's usual transmission types, which it leaves out of its exports."""


def add_grid(folder: Folder) -> None:
    types = _types(folder, "line_types")
    for line in folder.components("lines"):
        ends = line.bus("bus0"), line.bus("bus1")
        bus = folder.buses[ends[0]]
        if (kv := bus.number("v_nom", 1)) <= 0:
            raise bus.fault("v_nom", "must be above zero")
        ohm = _ohm(line, types, "r" if bus.text("carrier", "AC") == "DC" else "x")
        limit_mw = _limit_mw(line, line.capacity("s_nom"))
        add_line(folder.draft, line.name, ends, ohm / kv**2 * BASE_MVA, limit_mw)
    types = _types(folder, "transformer_types")
    for transformer in folder.components("transformers"):
        _add_transformer(transformer, types)
    for link in folder.components("links"):
        _add_link(link)


def _types(folder: Folder, kind: str) -> dict[str, Record]:
    """The network's own types, on top of the standard ones if PyPSA is installed."""
    rows, spec = folder.table(kind), find_spec("pypsa")
    if spec and spec.origin:
        standard = Path(spec.origin).parent / "data" / "standard_types" / f"{kind}.csv"
        rows = (read_records(standard, folder.draft) if standard.is_file() else []) + rows
    return {row.text("name"): row for row in rows}


def _ohm(line: Component, types: dict[str, Record], key: str) -> float:
    kind = line.row.text("type", "")
    if kind in types:
        per_km = types[kind].number(f"{key}_per_length")
    elif key == "x" and kind in OHM_PER_KM:
        per_km = OHM_PER_KM[kind]
    else:
        return _stated(line, key)
    return per_km * line.number("length", 0) / _parallel(line)


def _parallel(branch: Component) -> float:
    if (count := branch.number("num_parallel", 1)) <= 0:
        raise branch.row.fault("num_parallel", "must be above zero")
    return count


def _stated(branch: Component, key: str) -> float:
    if (kind := branch.row.text("type", "")) and not branch.number(key, 0):
        raise branch.row.fault(
            "type",
            f"{shown(kind)} is not defined in the folder. Install PyPSA for its standard types, "
            "or call n.calculate_dependent_values() before exporting",
        )
    return branch.number(key, 0)


def _limit_mw(branch: Component, size_mw: float) -> float | None:
    limit_mw = size_mw * branch.number("s_max_pu", 1)
    return limit_mw if isfinite(limit_mw) else None


def _add_transformer(unit: Component, types: dict[str, Record]) -> None:
    size_mw, rated_mw = unit.capacity("s_nom"), unit.number("s_nom", 0)
    tap, shift_deg = unit.number("tap_ratio", 1), unit.number("phase_shift", 0)
    if kind := types.get(unit.row.text("type", "")):
        rated_mw, shift_deg = kind.number("s_nom"), kind.number("phase_shift", 0)
        size_mw = size_mw if unit.flag("s_nom_extendable") else rated_mw
        squared = kind.number("vsc") ** 2 - kind.number("vscr", 0) ** 2
        reactance = sqrt(max(squared, 0)) / 100 / _parallel(unit)
        steps = unit.number("tap_position", 0) - kind.number("tap_neutral", 0)
        tap = 1 + steps * kind.number("tap_step", 0) / 100
    else:
        reactance = _stated(unit, "x")
    if not 0 < rated_mw < float("inf"):
        raise unit.row.fault("s_nom", "must be above zero, as the reactance is per unit of it")
    ends, limit_mw = (unit.bus("bus0"), unit.bus("bus1")), _limit_mw(unit, size_mw)
    reactance *= BASE_MVA / rated_mw
    add_line(unit.folder.draft, unit.name, ends, reactance, limit_mw, tap, shift_deg)


def _add_link(link: Component) -> None:
    size_mw = finite_mw(link, link.capacity("p_nom"))
    low_mw, high_mw = size_mw * link.number("p_min_pu", 0), size_mw * link.number("p_max_pu", 1)
    if isfinite(set_mw := link.number("p_set", nan)):
        low_mw = high_mw = set_mw
    if low_mw > high_mw:
        raise link.row.fault("p_min_pu", "is above p_max_pu")
    ends = link.bus("bus0"), link.bus("bus1")
    efficiency, price = link.number("efficiency", 1), link.number("marginal_cost", 0)
    add_link(link.folder.draft, link.name, ends, (low_mw, high_mw), efficiency, price)


def finite_mw(component: Component, size_mw: float) -> float:
    if isfinite(size_mw):
        return size_mw
    component.folder.draft.approximated("infinite sizes, by 10 million", component.name)
    return 1e7
