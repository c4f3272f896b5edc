"""The tidy tables of a run: their columns, and how rows are made from arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

_TYPES = {"day": pa.int32(), "hour": pa.int32(), "scenario": pa.int32()}
_TYPES |= {"audit_failures": pa.int32(), "age_days": pa.int32()}


def _schema(text: str, numbers: str = "", first: str = "day") -> Any:
    """Columns in the order: counters, text, numbers."""
    fields = [(name, _TYPES[name]) for name in first.split()]
    fields += [(name, pa.string()) for name in text.split()]
    return pa.schema(fields + [(name, _TYPES.get(name, pa.float64())) for name in numbers.split()])


HOURLY = "day hour"
SCHEMAS = {
    "days": _schema(
        "date",
        "cost gap shed_mwh spilled_mwh emergency_mwh load_mwh dumped_mwh shortfall_mwh objective"
        " bound expected_cost cvar mean_price mean_real_time_price audit_failures",
    ),
    "prices": _schema("bus", "day_ahead real_time surplus deficit", HOURLY),
    "dispatch": _schema(
        "asset",
        "scheduled_mw actual_mw up_mw down_mw non_spinning_mw imbalance_mw shed_mw spilled_mw"
        " emergency_mw",
        HOURLY,
    ),
    "offers": _schema("asset product", "mw price", HOURLY),
    "ledger": _schema("payer payee item asset", "amount"),
    "contracts": _schema(
        "buyer seller farm aggregator walked_away",
        "price volume_mwh floor ceiling ask bid age_days cut_volume_mwh called_mwh called_cut_mwh"
        " missing_mwh capacity_payment activation_payment energy_payment penalty_payment"
        " buyer_gain seller_gain",
    ),
    "assets": _schema("asset kind role owner bus", "capacity_mw", ""),
    "lines": _schema("line from_bus to_bus", "limit_mw", ""),
    "reserve_prices": _schema("product", "price", HOURLY),
    "flows": _schema("line", "scheduled_mw actual_mw", HOURLY),
    "forecasts": _schema("asset", "forecast_mw actual_mw", HOURLY),
    "scenarios": _schema("", "scenario probability wind_mw", HOURLY),
    "details": _schema("asset quantity", "value", HOURLY),
    "learning": _schema("owner name", "value"),
    "interventions": _schema("owner asset product rule", "offered reset_to", HOURLY),
    "audit": _schema("check subject detail", "", HOURLY),
    "notes": _schema("note"),
}


def rows(name: str, records: Sequence[Sequence[Any]], **shared: Any) -> Any:
    """A table from tuples that follow its columns, apart from the `shared` ones."""
    schema = SCHEMAS[name]
    if not records:
        return schema.empty_table()
    own = [column for column in schema.names if column not in shared]
    columns: dict[str, Any] = dict(zip(own, zip(*records, strict=True), strict=True))
    columns |= {column: [value] * len(records) for column, value in shared.items()}
    return pa.table([pa.array(columns[f.name], f.type) for f in schema], schema=schema)


def hourly(name: str, day: int, labels: Mapping[str, Sequence[Any]], **values: Any) -> Any:
    """A table with a row for each hour of each item: `labels` and `values` have one entry each."""
    schema, arrays = SCHEMAS[name], {k: np.asarray(v, dtype=float) for k, v in values.items()}
    first = next(iter(arrays.values()))
    if not first.size:
        return schema.empty_table()
    item, hour = np.indices(first.shape, dtype=np.int32).reshape(2, -1)
    columns = {"day": np.full(len(hour), day, dtype=np.int32), "hour": hour}
    columns |= {key: array.ravel() for key, array in arrays.items()}
    for key, listed in labels.items():
        columns[key] = pa.array(listed, schema.field(key).type).take(item)
    return pa.table([columns[column] for column in schema.names], schema=schema)
