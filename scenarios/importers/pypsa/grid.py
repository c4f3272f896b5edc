"""PyPSA's lines, transformers and links."""

from importlib.util import find_spec
from math import isfinite, nan, sqrt
from pathlib import Path

from market.core.network import BASE_MVA
from scenarios.importers.common.parts import add_line, add_link
from scenarios.importers.common.rows import Row, read_rows
from scenarios.importers.pypsa.folder import Component, Folder
from scenarios.readers.files.cells import shown


def add_grid(folder: Folder) -> None:
    types = _types(folder, "line_types")
    for line in folder.components("lines"):
        ends = line.bus("bus0"), line.bus("bus1")
        bus = folder.buses[ends[0]]
        base_ohm = bus.positive("v_nom", 1) ** 2 / BASE_MVA
        ohm = _ohm(line, types, "r" if bus.text("carrier", "AC") == "DC" else "x")
        limit_mw = line.capacity("s_nom", infinite=True) * line.number("s_max_pu", 1)
        add_line(folder.draft, line.name, ends, ohm / base_ohm, limit_mw)
    types = _types(folder, "transformer_types")
    for transformer in folder.components("transformers"):
        _add_transformer(transformer, types)
    for link in folder.components("links"):
        _add_link(link)


def _types(folder: Folder, kind: str) -> dict[str, Row]:
    """Exports leave the standard types out. Without PyPSA, only our few usual ones are known."""
    places = [Path(__file__).parent]
    if (spec := find_spec("pypsa")) and spec.origin:
        places.append(Path(spec.origin).parent / "data" / "standard_types")
    files = [file for place in places if (file := place / f"{kind}.csv").is_file()]
    standard = [row for file in files for row in read_rows(file, folder.draft)]
    return {row.text("name"): row for row in standard + folder.table(kind)}


def _ohm(line: Component, types: dict[str, Row], key: str) -> float:
    if kind := types.get(line.row.text("type", "")):
        per_km = kind.number(f"{key}_per_length") / line.row.positive("num_parallel", 1)
        return per_km * line.number("length", 0)
    return _stated(line, key)


def _stated(branch: Component, key: str) -> float:
    if (kind := branch.row.text("type", "")) and not branch.number(key, 0):
        raise branch.row.fault(
            "type",
            f"{shown(kind)} is not defined in the folder. Install PyPSA for its standard types, "
            "or call n.calculate_dependent_values() before exporting",
        )
    return branch.number(key, 0)


def _add_transformer(unit: Component, types: dict[str, Row]) -> None:
    size_mw, rated_mw = unit.capacity("s_nom", infinite=True), unit.number("s_nom", 0)
    tap, shift_deg = unit.number("tap_ratio", 1), unit.number("phase_shift", 0)
    if kind := types.get(unit.row.text("type", "")):
        rated_mw, shift_deg = kind.number("s_nom"), kind.number("phase_shift", 0)
        size_mw = size_mw if unit.row.flag("s_nom_extendable") else rated_mw
        squared = kind.number("vsc") ** 2 - kind.number("vscr", 0) ** 2
        reactance = sqrt(max(squared, 0)) / 100 / unit.row.positive("num_parallel", 1)
        steps = unit.number("tap_position", 0) - kind.number("tap_neutral", 0)
        tap = 1 + steps * kind.number("tap_step", 0) / 100
    else:
        reactance = _stated(unit, "x")
    if not 0 < rated_mw < float("inf"):
        raise unit.row.fault("s_nom", "must be above zero, as the reactance is per unit of it")
    ends, limit_mw = (unit.bus("bus0"), unit.bus("bus1")), size_mw * unit.number("s_max_pu", 1)
    reactance *= BASE_MVA / rated_mw
    add_line(unit.draft, unit.name, ends, reactance, limit_mw, tap, shift_deg)


def _add_link(link: Component) -> None:
    size_mw = link.capacity("p_nom")
    low_mw, high_mw = size_mw * link.number("p_min_pu", 0), size_mw * link.number("p_max_pu", 1)
    if isfinite(set_mw := link.number("p_set", nan)):
        low_mw = high_mw = set_mw
    if low_mw > high_mw:
        raise link.row.fault("p_min_pu", "is above p_max_pu")
    ends = link.bus("bus0"), link.bus("bus1")
    efficiency, price = link.number("efficiency", 1), link.number("marginal_cost", 0)
    add_link(link.draft, link.name, ends, (low_mw, high_mw), efficiency, price)
