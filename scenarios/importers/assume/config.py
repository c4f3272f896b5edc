"""One study case of config.yaml: its run, its energy market, and which files it uses."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from market.core.errors import InputError, suggest
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.rows import Row, locate
from scenarios.readers import load_yaml
from scenarios.readers.files.cells import shown, words

CONFIG_NAMES = ("config.yaml", "config.yml")
ONE_PRICE = ("pay_as_clear", "pay_as_clear_complex", "complex_clearing")


def find_config(source: Path) -> Path:
    found = [source] if source.is_file() else [locate(source, name) for name in CONFIG_NAMES]
    if path := next(filter(None, found), None):
        return path
    inner = sorted(path.parent.name for path in source.glob("*/config.y*ml"))
    hint = f"; name one of its scenarios: {', '.join(inner)}" if inner else ""
    raise InputError(f"{source}: is not a folder that holds ASSUME's config.yaml{hint}")


class StudyCase:
    def __init__(self, path: Path, name: str | None, draft: Draft) -> None:
        cases = {str(key): case for key, case in _section(load_yaml(path), path).items()}
        self.name = name or next(iter(cases))
        if self.name not in cases:
            raise InputError(f"{path}: no study case {shown(name)}; {suggest(name, cases)}")
        if others := [other for other in cases if other != self.name]:
            draft.left_out(f"study cases other than {self.name}; --study-case picks one", *others)
        self.folder, self._used = path.parent, set[Path]()
        place = f"{path}, {self.name}"
        self.row = row = Row(place, _section(cases[self.name], place))
        self.start, self.end = _time(row, "start_date"), _time(row, "end_date")
        self.step_minutes = _minutes(row, "time_step")
        self.market_name, self.market = self._energy_market(draft)

    def _energy_market(self, draft: Draft) -> tuple[str, Row]:
        """The first that trades energy, as the day-ahead market comes first in ASSUME's cases."""
        place = f"{self.row.place}, markets_config"
        markets = {
            str(name): Row(f"{place}, {name}", _section(market, f"{place}, {name}"))
            for name, market in _section(self.row.raw("markets_config"), place).items()
        }
        products = {name: words(m.text("product_type", "energy")) for name, m in markets.items()}
        energy = [name for name, product in products.items() if product == "energy"]
        energy.sort(key=lambda name: "redispatch" in markets[name].text("market_mechanism", ""))
        if not energy:
            raise InputError(f"{place}: no market has the product_type energy")
        name = "EOM" if "EOM" in energy else energy[0]
        if others := [other for other in markets if other != name]:
            draft.left_out(f"markets other than {name}", *others)
        return name, markets[name]

    def product_minutes(self) -> float:
        products = self.market.raw("products") if self.market.has("products") else None
        if not isinstance(products, list) or not products:
            return self.step_minutes
        place = f"{self.market.place}, products"
        return min(_minutes(Row(place, _section(each, place)), "duration") for each in products)

    def file(self, kind: str) -> Path | None:
        """The study case may give a file another name, or set it to null to do without it."""
        if kind not in self.row.values:
            path = locate(self.folder, f"{kind}.csv")
        elif not self.row.has(kind):
            return None
        elif (path := locate(self.folder, self.row.text(kind))) is None:
            raise self.row.fault(kind, f"there is no file {shown(self.row.text(kind))}")
        self._used |= {path} if path else set()
        return path

    def required(self, kind: str) -> Path:
        if (path := self.file(kind)) is None:
            raise InputError(f"{self.folder}: has no {kind}.csv for the study case {self.name}")
        return path

    def unused_files(self) -> list[str]:
        return sorted(path.name for path in self.folder.glob("*.csv") if path not in self._used)


def _section(value: Any, place: object) -> Mapping[str, Any]:
    if not isinstance(value, dict) or not value:
        raise InputError(f"{place}: must hold names, each with a colon and its settings")
    return {str(key): each for key, each in value.items()}


def _time(row: Row, key: str) -> datetime:
    """The year must come first, since 01.02.2019 may be in either month."""
    text = row.text(key)
    with suppress(ValueError):
        if text[:4].isdecimal():
            return datetime(*pd.Timestamp(text).timetuple()[:6])
    raise row.fault(key, f"{shown(text)} is no time like 2019-01-31 00:00")


def _minutes(row: Row, key: str) -> float:
    """Pandas has renamed its units over the years, and ASSUME's files have all of them."""
    text = row.text(key).strip().lower()
    number = text.rstrip("abcdefghijklmnopqrstuvwxyz ")
    unit = text.removeprefix(number).strip()
    scale = {"t": 1, "m": 1, "h": 60, "d": 1440, "w": 10_080, "s": 1 / 60}.get(unit[:1])
    if (
        scale is None
        or not (number or "1").replace(".", "", 1).isdecimal()
        or not float(number or 1)
    ):
        raise row.fault(key, f"{shown(row.text(key))} is no duration like 15min or 1h")
    return float(number or 1) * scale
