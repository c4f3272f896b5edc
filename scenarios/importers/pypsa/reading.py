"""A PyPSA network with fixed capacities. A CSV folder is read without PyPSA."""

import logging
import tempfile
import warnings
from pathlib import Path

from market.core.errors import InputError
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.settings import price_lost_load
from scenarios.importers.pypsa.folder import Folder
from scenarios.importers.pypsa.generators import add_generators
from scenarios.importers.pypsa.grid import add_grid
from scenarios.importers.pypsa.storage import add_storage

_NOT_MODELLED = {
    "shunt_impedances": "shunts, as in PyPSA's own optimisation",
    "global_constraints": "global constraints, such as a cap on emissions",
    "processes": "processes, with all that they take and give",
}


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
    first = folder.periods.start(folder.snapshots)
    folder.periods.lay_out_days(first and first.replace(tzinfo=None), daily, path)
    add_grid(folder)
    for load in folder.components("loads"):
        mw = -load.number("sign") * load.by_period("p_set")
        draft.add("loads", load.name, bus=load.bus(), mw=draft.stated("load", load.name, mw))
    add_generators(folder)
    add_storage(folder)
    for kind, what in _NOT_MODELLED.items():
        for row in folder.table(kind):
            draft.left_out(what, row.text("name", ""))
    folder.tell_unused()
    draft.left_out("reactive power, voltages and losses on lines, as in a linear optimisation")
    folder.periods.finish()
    price_lost_load(draft)
    return draft
