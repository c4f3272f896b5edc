"""The elements of Egret's model data, whose attributes may vary in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.json_files import child, listed, members, numbers
from scenarios.importers.common.periods import Periods, period_minutes
from scenarios.importers.common.rows import Row

_SILENT = """name model_name mpc_version id fuel unit_type area zone mbase base_kv matpower_bustype
    shunt_type reference_bus reference_bus_angle resistance charging_susceptance rating_short_term
    rating_emergency v_min v_max q_min q_max q_load ramp_q initial_q_output bs vm va vg pg qg pf qf
    pt qt pl ql lmp commitment commitment_cost production_cost operational_cost headroom total_cost
    p_charge p_discharge state_of_charge p_balance_violation pf_violation p_load_shed reserve_price
    reserve_shortfall"""
"""Labels, results, and what only an AC model uses, of which one note tells."""


@dataclass
class Element:
    draft: Draft
    periods: Periods
    buses: dict[str, Row]
    kind: str
    name: str
    row: Row

    def bus(self, key: str = "bus") -> str:
        return self.row.bus(key, self.buses, "elements.bus")

    def varies(self, key: str) -> bool:
        value = self.row.raw(key) if self.row.has(key) else None
        return isinstance(value, dict) and value.get("data_type") == "time_series"

    def by_step(self, key: str) -> list[Any]:
        """A value of any kind, or None, for each of the source's time steps."""
        if not self.varies(key):
            return [self.row.raw(key) if self.row.has(key) else None] * self.periods.steps
        series, steps = child(self.row, key), self.periods.steps
        # Egret reads a longer list as far as its time keys go.
        if len(values := listed(series, "values")) < steps:
            raise series.fault("values", f"has {len(values)} values for {steps} time keys")
        if len(values) > steps:
            self.draft.left_out(f"values of {key} beyond the last time key", self.name)
        return values[:steps]

    def steps(self, key: str, default: float | None = None) -> Array:
        """A number for each of the source's time steps."""
        if not self.varies(key):
            return np.full(self.periods.steps, self.row.number(key, default))
        return numbers(Row(f"{self.row.place}, {key}", {"values": self.by_step(key)}), "values")

    def by_period(self, key: str, default: float | None = None) -> Array:
        return self.periods.of(self.steps(key, default))

    def number(self, key: str, default: float | None = None) -> float:
        """One number. A series gives its mean, and the user is told."""
        if not self.varies(key):
            return self.row.number(key, default, infinite=default == np.inf)
        if np.ptp(values := self.steps(key)):
            self.draft.approximated(f"{key} by its mean over time", self.name)
        return float(values.mean())


class ModelData:
    """A file with no time keys is one snapshot, as Egret's optimal power flows take it."""

    def __init__(self, draft: Draft, top: Row) -> None:
        if not (top.has("elements") and top.has("system")):
            raise InputError(f"{top.place}: lacks `elements` or `system`; is it Egret's JSON?")
        self.draft, self._elements, system = draft, child(top, "elements"), child(top, "system")
        self.is_snapshot = not system.has("time_keys")
        self.time_keys = [] if self.is_snapshot else list(map(str, listed(system, "time_keys")))
        self.periods = _periods(draft, system, 24 if self.is_snapshot else len(self.time_keys))
        self.buses = members(self._elements, "bus")
        self.system = Element(draft, self.periods, self.buses, "system", "system", system)
        self._all = [self.system]

    def elements(self, kind: str) -> list[Element]:
        """Those in service."""
        rows = members(self._elements, kind) if self._elements.has(kind) else {}
        found = []
        for name, row in rows.items():
            if row.flag("in_service", True):
                found.append(Element(self.draft, self.periods, self.buses, kind, name, row))
            else:
                self.draft.left_out(f"{kind} elements that are out of service", name)
        self._all += found
        return found

    def tell_unused(self) -> None:
        for each in self._all:
            given = [key for key, value in each.row.values.items() if value]
            for key in each.row.unread(given):
                if key not in _SILENT.split():
                    self.draft.left_out(f"{each.kind} attributes", key)
        for kind in self._elements.unread(self._elements.values):
            if self._elements.has(kind) and (names := child(self._elements, kind).values):
                self.draft.left_out(f"{kind} elements", *names)


def _periods(draft: Draft, system: Row, steps: int) -> Periods:
    step_minutes = np.full(steps, system.positive("time_period_length_minutes", 60))
    if step_minutes.sum() < 60 or step_minutes[0] > 24 * 60:
        raise system.fault("time_keys", "must cover an hour or more, in steps of at most a day")
    if not (minutes := period_minutes(step_minutes)):
        raise system.fault("time_period_length_minutes", "must divide 60, or be a multiple of 15")
    return Periods(draft, step_minutes, minutes)
