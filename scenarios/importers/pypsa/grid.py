"""PyPSA's lines, transformers and links."""

from importlib.util import find_spec
from math import isfinite, radians, sqrt
from pathlib import Path

import networkx as nx

from market.core.network import BASE_MVA
from scenarios.importers.common.parts import add_line, add_link
from scenarios.importers.common.rows import Row, read_rows
from scenarios.importers.pypsa.component import NOISE, Component
from scenarios.importers.pypsa.folder import Folder
from scenarios.readers.files.cells import shown


def add_grid(folder: Folder) -> None:
    lines, transformers = (list(folder.components(kind)) for kind in ("lines", "transformers"))
    impedance = _impedance_keys(folder, lines + transformers)
    types = _types(folder, "line_types")
    for line in lines:
        _add_line(line, types, impedance[line.bus("bus0")])
    types = _types(folder, "transformer_types")
    for transformer in transformers:
        _add_transformer(transformer, types, impedance[transformer.bus("bus0")])
    for link in folder.components("links"):
        _add_link(link)


def _impedance_keys(folder: Folder, branches: list[Component]) -> dict[str, str]:
    """Whether `x` or `r` shares out the flows, by bus. An island's first bus decides it."""
    graph = nx.Graph((branch.bus("bus0"), branch.bus("bus1")) for branch in branches)
    order, keys = {name: place for place, name in enumerate(folder.buses)}, dict[str, str]()
    for island in nx.connected_components(graph):
        buses = [folder.buses[name] for name in sorted(island, key=order.__getitem__)]
        first, *others = dict.fromkeys(bus.carrier or "AC" for bus in buses)
        keys |= dict.fromkeys(island, "r" if first == "DC" else "x")
        if first == "AC" and not others:
            continue
        for bus in buses:
            bus.row.asked.add("carrier")
        names = [branch.name for branch in branches if branch.bus("bus0") in island]
        if first not in ("AC", "DC"):
            folder.draft.assumed(
                f"lines between buses of the carrier {shown(first)} are AC lines, and share flows "
                "by x. PyPSA uses r unless the carrier is 'AC', so its answer may differ",
                *names,
            )
        else:
            folder.draft.assumed(
                f"as in PyPSA, lines share flows by {keys[buses[0].name]} where the carrier of "
                f"their island's first bus is {first}",
                *names,
            )
    return keys


def _types(folder: Folder, kind: str) -> dict[str, Row]:
    """Exports leave the standard types out. Without PyPSA, only our few usual ones are known."""
    places = [Path(__file__).parent]
    if (spec := find_spec("pypsa")) and spec.origin:
        places.append(Path(spec.origin).parent / "data" / "standard_types")
    files = [file for place in places if (file := place / f"{kind}.csv").is_file()]
    standard = {row.text("name"): row for file in files for row in read_rows(file, folder.draft)}
    return standard | {own.name: own.row for own in folder.components(kind)}


def _add_line(line: Component, types: dict[str, Row], key: str) -> None:
    ends = line.bus("bus0"), line.bus("bus1")
    if kind := types.get(line.row.text("type", "")):
        per_km = kind.number(f"{key}_per_length", 0) / line.row.positive("num_parallel", 1)
        ohm = per_km * line.number("length")
    else:
        ohm = _stated(line, key)
    bus = line.buses[ends[0]]
    reactance = ohm * BASE_MVA / bus.row.positive("v_nom", 1) ** 2
    limit_mw = line.capacity("s_nom", infinite=True) * line.number("s_max_pu")
    if key == "x" and (line.carrier or bus.carrier or "AC") == "AC":
        limit_mw = _within_angle(line, reactance, limit_mw)
    add_line(line.draft, line.name, ends, reactance, limit_mw)


def _within_angle(branch: Component, reactance: float, limit_mw: float) -> float:
    """A limit on the angle across a branch is a limit on its flow."""
    if reactance <= 0:
        return limit_mw
    return min(limit_mw, BASE_MVA * radians(branch.number("v_ang_max")) / reactance)


def _stated(branch: Component, key: str) -> float:
    if (kind := branch.row.text("type", "")) and not branch.number(key):
        raise branch.row.fault(
            "type",
            f"{shown(kind)} is not defined in the folder. Install PyPSA for its standard types, "
            "or call n.calculate_dependent_values() before exporting",
        )
    return branch.number(key)


def _add_transformer(unit: Component, types: dict[str, Row], key: str) -> None:
    if kind := types.get(unit.row.text("type", "")):
        rated_mw, shift_deg = kind.number("s_nom"), kind.number("phase_shift", 0)
        r_percent = kind.number("vscr", 0)
        percent = sqrt(max(kind.number("vsc") ** 2 - r_percent**2, 0)) if key == "x" else r_percent
        reactance = percent / 100 / unit.row.positive("num_parallel", 1)
        steps = unit.number("tap_position") - kind.number("tap_neutral", 0)
        tap = 1 + steps * kind.number("tap_step", 0) / 100
    else:
        rated_mw, reactance = unit.number("s_nom"), _stated(unit, key)
        tap, shift_deg = unit.number("tap_ratio"), unit.number("phase_shift")
    sized_by_type = kind and not unit.row.flag("s_nom_extendable")
    size_mw = rated_mw if sized_by_type else unit.capacity("s_nom", infinite=True)
    if not 0 < rated_mw < float("inf"):
        raise unit.row.fault("s_nom", "must be above zero, as the reactance is per unit of it")
    ends, limit_mw = (unit.bus("bus0"), unit.bus("bus1")), size_mw * unit.number("s_max_pu")
    reactance *= BASE_MVA / rated_mw
    if key == "x" and not shift_deg:
        limit_mw = _within_angle(unit, reactance * tap, limit_mw)
    add_line(unit.draft, unit.name, ends, reactance, limit_mw, tap, shift_deg)


def _add_link(link: Component) -> None:
    size_mw = link.capacity("p_nom")
    low_mw, high_mw = size_mw * link.number("p_min_pu"), size_mw * link.number("p_max_pu")
    if link.row.flag("committable"):
        link.draft.left_out("the least flow of committable links, which may be off", link.name)
        low_mw, high_mw = min(low_mw, 0), max(high_mw, 0)
    if isfinite(set_mw := link.number("p_set")):
        low_mw = high_mw = set_mw
    if low_mw > high_mw + NOISE:
        raise link.row.fault("p_min_pu", "is above p_max_pu")
    ends = link.bus("bus0"), link.bus("bus1")
    efficiency, price = link.number("efficiency"), link.number("marginal_cost")
    add_link(link.draft, link.name, ends, (min(low_mw, high_mw), high_mw), efficiency, price)
