"""A PyPSA network with fixed capacities. A CSV folder is read without PyPSA."""

import logging
import tempfile
import warnings
from pathlib import Path

from market.core.errors import InputError
from market.core.time_axis import HOURS_A_DAY
from scenarios.importers.common.draft import Draft, Item
from scenarios.importers.common.parts import price_lost_load
from scenarios.importers.pypsa.folder import Component, Folder
from scenarios.importers.pypsa.generators import add_generators
from scenarios.importers.pypsa.grid import add_grid
from scenarios.series.forms import MOST_HOURS


def read(source: Path, daily: bool = False) -> Draft:
    """Up to a week is one long day, as PyPSA solves it, unless `daily` asks for market days."""
    if not source.exists():
        raise InputError(f"{source}: no such file or folder")
    draft = Draft(source.resolve().stem, f"the PyPSA network {source.resolve().name}")
    if source.is_dir():
        return _read_folder(source, draft, daily)
    with tempfile.TemporaryDirectory() as scratch:
        _export(source, Path(scratch))
        try:
            return _read_folder(Path(scratch), draft, daily)
        except InputError as error:
            faults = (fault.replace(scratch, str(source)) for fault in error.faults)
            raise InputError(*faults) from None


def _export(source: Path, folder: Path) -> None:
    if source.suffix.lower() != ".nc":
        raise InputError(f"{source}: give the folder of CSV files, or a netCDF file (.nc)")
    try:
        import pypsa
    except ImportError:
        raise InputError(
            f"{source}: reading netCDF needs PyPSA. Run `pip install pypsa`, or import a folder "
            "from n.export_to_csv_folder()"
        ) from None
    logging.getLogger("pypsa").setLevel(logging.ERROR)
    # Otherwise PyPSA asks the internet for its latest version.
    offline = pypsa.option_context("general.allow_network_requests", False)
    with offline, warnings.catch_warnings(action="ignore", category=FutureWarning):
        try:
            pypsa.Network(source.resolve()).export_to_csv_folder(folder)
        except Exception as error:  # PyPSA, xarray and netCDF each raise their own
            raise InputError(f"{source}: PyPSA cannot read it: {error}") from None


def _read_folder(path: Path, draft: Draft, daily: bool) -> Draft:
    folder = Folder(path, draft)
    _lay_out_days(folder, daily)
    add_grid(folder)
    for load in folder.components("loads"):
        mw = -load.number("sign", -1) * load.hourly("p_set", 0)
        # A list, even of equal values, is what gives a long day its length.
        series = draft.stated("load", load.name, mw) if draft.in_files else mw.tolist()
        draft.add("loads", load.name, bus=load.bus(), mw=series)
    add_generators(folder)
    for unit in folder.components("storage_units", results=("state_of_charge",)):
        _add_storage_unit(unit)
    for store in folder.components("stores", results=("e",)):
        _add_store(store)
    for shunt in folder.table("shunt_impedances"):
        draft.left_out("shunts, as in PyPSA's own optimisation", shunt.text("name", ""))
    for limit in folder.table("global_constraints"):
        draft.left_out("global constraints, such as a cap on emissions", limit.text("name", ""))
    folder.tell_unused()
    draft.left_out("reactive power, voltages and losses on lines, as in a linear optimisation")
    price_lost_load(draft)
    draft.market["gap"] = 1e-4 if draft.in_files else 1e-6
    coupled = any(
        unit.keys() & {"min_up_h", "ramp_mw_per_min"} for unit in draft.items("generators")
    )
    if draft.in_files and (coupled or draft.items("storage")):
        draft.market["look_ahead_h"] = HOURS_A_DAY
        draft.approximated("each day looks one day ahead, where PyPSA sees all snapshots at once")
    return draft


def _lay_out_days(folder: Folder, daily: bool) -> None:
    draft, hours = folder.draft, folder.snapshots.hours
    if hours <= MOST_HOURS and not daily:
        if hours != HOURS_A_DAY:
            hint = "; --daily cuts it into market days" if hours > HOURS_A_DAY else ""
            draft.assumed(f"the snapshots are one day of {hours} h{hint}")
        return
    if hours < HOURS_A_DAY:
        raise InputError(f"{folder.path}: --daily needs 24 hours or more, and there are {hours}")
    draft.in_files, draft.fields["days"] = True, hours // HOURS_A_DAY
    first = folder.snapshots.first_hour()
    if first and not (first.hour or first.minute):
        draft.first_hour = first
    else:
        draft.assumed("the days have no dates, and the first snapshot begins the first of them")
    if hours % HOURS_A_DAY:
        draft.left_out(f"the last {hours % HOURS_A_DAY} hours, which make no whole day")


def _add_storage_unit(unit: Component) -> None:
    draft, size_mw = unit.draft, unit.capacity("p_nom")
    energy_mwh = size_mw * unit.number("max_hours", 1)
    power_mw = size_mw * unit.number("p_max_pu", 1)
    stored, delivered = unit.number("efficiency_store", 1), unit.number("efficiency_dispatch", 1)
    if (price := unit.number("marginal_cost", 0)) < 0:
        draft.left_out("negative marginal costs of storage", unit.name)
    cyclic = unit.row.flag("cyclic_state_of_charge")
    initial_mwh = unit.number("state_of_charge_initial", 0)
    draft.add(
        "storage",
        unit.name,
        bus=unit.bus(),
        power_mw=power_mw if delivered else 0,
        charge_mw=max(-size_mw * unit.number("p_min_pu", -1), 0) if stored else 0,
        energy_mwh=energy_mwh,
        **_levels(unit, "state_of_charge", cyclic, initial_mwh, (0, energy_mwh)),
        charge_efficiency=stored or None,
        discharge_efficiency=delivered or None,
        price=max(price, 0) or None,
    )
    if (inflow_mw := unit.hourly("inflow", 0)).any():
        draft.approximated(
            "inflow to storage, as supply at its bus that flows or spills", unit.name
        )
        mw = (inflow_mw * delivered).clip(0, power_mw)
        series = draft.stated("supply", unit.name, mw)
        fields = {"bus": unit.bus(), "capacity_mw": power_mw, "forecast_mw": series}
        draft.add("renewables", f"{unit.name} inflow", **fields, price=price or None)


def _add_store(store: Component) -> None:
    """A store has no limit on power, so it can fill or empty within an hour."""
    size_mwh = store.capacity("e_nom")
    least, most = size_mwh * store.number("e_min_pu", 0), size_mwh * store.number("e_max_pu", 1)
    owed_mwh, initial_mwh = max(-least, 0), store.number("e_initial", 0)
    if owed_mwh:
        store.draft.approximated("stores that may go below zero count from there", store.name)
    if least > 0 and store.number("standing_loss", 0):
        store.draft.approximated("stores lose only energy above their minimum", store.name)
    store.draft.add(
        "storage",
        store.name,
        bus=store.bus(),
        power_mw=most - least,
        energy_mwh=most + owed_mwh,
        min_mwh=least + owed_mwh or None,
        **_levels(store, "e", store.row.flag("e_cyclic"), initial_mwh, (least, most)),
    )


def _levels(
    unit: Component, result: str, cyclic: bool, initial_mwh: float, range_mwh: tuple[float, float]
) -> Item:
    """The first and last levels, and the loss. PyPSA chooses a cyclic store's level itself."""
    draft, (least, most) = unit.draft, range_mwh
    loss = unit.number("standing_loss", 0)
    if cyclic and unit.folder.solved:
        initial_mwh = float(unit.hourly(result, 0)[-1])
        draft.assumed("cyclic storage starts and ends at its solved level", unit.name)
    elif cyclic:
        initial_mwh = (least + most) / 2
        draft.approximated(
            "cyclic storage starts and ends half full; a solved network brings PyPSA's own level",
            unit.name,
        )
    elif loss < 1:
        initial_mwh /= 1 - loss  # PyPSA's initial level loses nothing in the first snapshot
    if not least - 1e-6 <= initial_mwh <= most + 1e-6:
        draft.approximated("initial levels are brought within the storage's range", unit.name)
    initial_mwh = min(max(initial_mwh, least), most) - min(least, 0)
    final_mwh = initial_mwh if cyclic else max(least, 0)
    return {"initial_mwh": initial_mwh, "final_mwh": final_mwh, "standing_loss": loss or None}
