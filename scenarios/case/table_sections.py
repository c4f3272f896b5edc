"""Sections of a case that come from a table, with an item in each row."""

import re
from copy import deepcopy
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from market.core.errors import InputError, suggest
from market.core.parameters import Parameters
from scenarios.case.faults import validated
from scenarios.case.table_columns import (
    ONE_BLOCK,
    Target,
    find_target,
    item_model,
    other_unit,
    squashed,
    usual_columns,
)
from scenarios.readers import ParsedTable, parse_yaml_value, read_table

MOST_ROWS = 100_000
_OF_FUELS = ("fuel", "efficiency")
_EMPTY = frozenset({"", "-", "n/a", "na", "nan", "null", "none"})


class TableFile(Parameters):
    """A table with an item in each row. It stands for a whole list, or for a part of one."""

    file: str = Field(min_length=1)
    """A CSV, TSV, Excel or Parquet file; relative to the case."""
    sheet: str | None = None
    """The name of a workbook's sheet, or its position from 1."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The header of each field that the table calls something else: `{max_mw: Leistung}`."""
    ignore: list[str] = Field(default_factory=list)
    """Headers of columns to leave out."""
    defaults: dict[str, Any] = Field(default_factory=dict)
    """Fields of every row, where its cells do not say otherwise."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    separator: str | None = Field(None, pattern=r'^([^"\r\n]|tab|space|none)$')
    """What separates columns: one character, `tab`, `space` or `none`."""
    encoding: str | None = None
    """The text encoding, such as cp1250."""
    header_row: int | None = Field(None, ge=1)
    """The row that holds the headers, counted from 1."""


def list_sections(case: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """The sections that a table can fill, and what each of their items is."""
    models = {name: item_model(f.annotation) for name, f in case.model_fields.items()}
    return {name: model for name, model in models.items() if model is not None}


class TableSections:
    """Puts rows in place of tables in a case's plain data, and remembers where each came from."""

    def __init__(self, case: type[BaseModel], data: dict[str, Any], folder: Path) -> None:
        self.data, self.folder, self.models = data, folder, list_sections(case)
        self.notes: list[str] = []
        self.faults: list[str] = []
        self.failed: set[str] = set()
        self._rows: dict[str, list[str]] = {}

    def before_setting(self, path: str) -> None:
        """`generators.sheet` changes how a table is read; `generators.G1.min_mw` needs its rows."""
        section, *keys = path.split(".")
        whole = isinstance(self.data.get(section), dict)
        if keys and not (whole and keys[0] in TableFile.model_fields):
            self._expand(section)

    def expand_all(self) -> None:
        for section in self.models:
            self._expand(section)

    def with_row(self, fault: str) -> str:
        place = fault.partition(": ")[0]
        for end in reversed([m.start() for m in re.finditer(r"\.|$", place)]):
            if rows := self._rows.get(place[:end]):
                return f"{fault} ({'; '.join(rows[:5])})"
        return fault

    def _expand(self, section: str) -> None:
        given = self.data.get(section)
        if section not in self.models or not (_is_table(given) or isinstance(given, list)):
            return
        items: list[Any] = []
        for entry in given if isinstance(given, list) else [given]:
            if not _is_table(entry):
                items.append(entry)
                continue
            try:
                rows = self._read(validated(TableFile, entry), self.models[section])
            except InputError as error:
                self.faults += [f"{section}: {fault}" for fault in error.faults]
                self.failed.add(section)
                continue
            for origin, item in rows:
                unnamed = [f"{section}[{len(items)}]", f"{section}.{len(items)}"]
                for place in [f"{section}.{item['name']}"] if "name" in item else unnamed:
                    self._rows.setdefault(place, []).append(origin)
                items.append(item)
        self.data[section] = items

    def _read(self, spec: TableFile, model: type[BaseModel]) -> list[tuple[str, dict[str, Any]]]:
        settings = spec.model_dump(exclude={"file", "columns", "ignore", "defaults"})
        table = read_table(self.folder / spec.file.replace("\\", "/"), **settings)
        if len(table.rows) > MOST_ROWS:
            raise InputError(f"{spec.file}: has more than {MOST_ROWS:,} rows")
        self.notes += table.notes
        if not table.rows:
            self.notes.append(f"{spec.file}: has no rows under its header")
        # Plant lists often name a fuel. That means nothing until the case prices its fuels.
        idle = _OF_FUELS if "fuel" in model.model_fields and not self.data.get("fuels") else ()
        targets, rows, faults = _targets(table, spec, model, self.notes, idle), [], []
        for number, row, text in zip(table.row_numbers, table.rows, table.texts, strict=True):
            origin, item = f"{spec.file}, row {number}", deepcopy(spec.defaults)
            try:
                for header, target in targets.items():
                    _put(item, target.path, _cell(target, row[header], text[header]))
                rows.append((origin, _finished(item, model)))
            except InputError as error:
                faults.append(f"{origin}: {error}")
        if faults:
            raise InputError(*faults)
        return rows


def _is_table(entry: Any) -> bool:
    return isinstance(entry, dict) and "file" in entry


def _targets(
    table: ParsedTable,
    spec: TableFile,
    model: type[BaseModel],
    notes: list[str],
    idle: tuple[str, ...],
) -> dict[str, Target]:
    """A column that is nearly a field is taken for a slip. Any other stranger is only told,
    and so is a column for one of the `idle` fields."""
    headers = {squashed(header) for header in table.columns}
    usual = [name for name in usual_columns(model) if name not in idle]
    faults = [
        f"there is no column '{header}'; {suggest(header, table.columns)}"
        for header in spec.columns.values()
        if squashed(header) not in headers
    ]
    renamed = {squashed(header): field for field, header in spec.columns.items()}
    ignored, targets, strangers = set(map(squashed, spec.ignore)), dict[str, Target](), []
    names = {h: renamed.get(squashed(h), h) for h in table.columns if squashed(h) not in ignored}
    exact = {header: find_target(model, name) for header, name in names.items()}
    exact |= {h: None for h, found in exact.items() if found and found.path[0] in idle}
    for header, name in names.items():
        loose = find_target(model, name, synonyms=True)
        target = exact[header] or (None if loose in exact.values() else loose)
        twin = next((other for other, taken in targets.items() if taken == target), None)
        near = get_close_matches(squashed(name), list(map(squashed, usual)), cutoff=0.8)
        if target is None and (near or name != header):
            faults.append(f"column '{name}' is no field; list it under `ignore`, or mend it: "
                          + suggest(name, usual))  # fmt: skip
        elif target is None:
            strangers.append(f"'{header}'")
        elif twin is not None:
            faults.append(f"'{twin}' and '{header}' are the same field; list one under `ignore`")
        elif unit := other_unit(header):
            faults.append(f"column '{header}' is in {unit}; convert it to MW or MWh")
        else:
            targets[header] = target
    if not targets:
        faults.append(f"no header names a field; `columns` can rename them to: {', '.join(usual)}")
    if faults:
        raise InputError(*(f"{spec.file}: {fault}" for fault in faults))
    if strangers:
        notes.append(
            f"{spec.file}: columns that name no field are left out: {', '.join(strangers)}"
        )
    return targets


def _cell(target: Target, value: Any, text: str) -> Any:
    if target.is_text:  # a bus may be called NA, or 007
        return text or None
    if text[:1] in ("[", "{"):
        return parse_yaml_value(text)
    return None if text.casefold() in _EMPTY else value


def _put(item: dict[Any, Any], path: tuple[str | int, ...], value: Any) -> None:
    """A row's own cells replace a default of another shape."""
    if value is None:
        return
    for key in path[:-1]:
        if not isinstance(item.get(key), dict):
            item[key] = {}
        item = item[key]
    item[path[-1]] = value


def _finished(item: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    for key, value in item.items():
        if isinstance(value, dict) and value and all(isinstance(n, int) for n in value):
            item[key] = [value[number] for number in sorted(value)]
    if "blocks" not in model.model_fields:
        return item
    max_mw, price = (item.pop(key, None) for key in ONE_BLOCK)
    if price is not None:
        if "blocks" in item or "cost_curve" in item:
            raise InputError("price cannot go with blocks or a cost_curve")
        if max_mw is None:
            raise InputError("max_mw is missing")
        item["blocks"] = [{"mw": max_mw, "price": price}]
    elif max_mw is not None and isinstance(item.get("cost_curve"), dict):
        item["cost_curve"]["max_mw"] = max_mw
    elif max_mw == 0 and not item.get("blocks"):  # a retired unit needs no price
        item["blocks"] = [{"mw": 0, "price": 0}]
    elif max_mw is not None:
        _check_capacity(max_mw, item.get("blocks"))
    return item


def _check_capacity(max_mw: Any, blocks: Any) -> None:
    if not blocks:
        raise InputError("max_mw needs a price, blocks or a cost_curve")
    try:
        total_mw = sum(block["mw"] for block in blocks)
    except (LookupError, TypeError):
        return  # the blocks' own fault is reported later
    if isinstance(max_mw, str) or abs(total_mw - max_mw) > 1e-6 * total_mw:
        raise InputError(f"max_mw is {max_mw}, but the blocks add up to {total_mw:g}")
