"""The factors to which a portfolio of programs may be sensitive, and how each changes a case."""

from collections.abc import Iterable, Mapping
from math import isfinite
from typing import Any

from market.core.errors import InputError, suggest
from scenarios.case.schema import Case
from scenarios.demand_response.programs import Program
from scenarios.series.forms import scaled

FACTORS = {
    "elasticity": [step / 5 for step in range(11)],
    "participation": [step / 25 for step in range(11)],
    "wind": [0.5, 0.75, 1.0, 1.25, 1.5],
    "lines": [0.5, 0.75, 1.0],
}
"""Default values. Participation is a share, and the others multiply what the case has."""
Sensitivity = Mapping[str, Iterable[float] | None]


def factor_values(asked: Sensitivity, case: Case) -> dict[str, list[float]]:
    faults, values = [], {}
    absent = {
        "wind": not case.wind_farms and "the case has no wind farm",
        "lines": all(line.limit_mw is None for line in case.lines) and "no line has a limit",
    }
    for factor, given in asked.items():
        if factor not in FACTORS:
            faults.append(f"sensitivity: unknown factor '{factor}'; {suggest(factor, FACTORS)}")
            continue
        listed: list[Any] = FACTORS[factor] if given is None else list(given)
        share = factor == "participation"
        wrong = [v for v in listed if not _is_number(v) or v < 0 or (share and v > 1)]
        if wrong:
            allowed = "from 0 to 1" if share else "of at least 0"
            faults.append(f"sensitivity: {factor}: {wrong[0]!r} is not a number {allowed}")
        elif cause := absent.get(factor) or (not listed and "give at least one value"):
            faults.append(f"sensitivity: {factor}: {cause}")
        else:
            values[factor] = sorted(set(map(float, listed)))
    if faults:
        raise InputError(*faults)
    return values


def _is_number(value: Any) -> bool:
    return hasattr(value, "__float__") and not isinstance(value, bool) and isfinite(value)


def program_at(program: Program, factor: str, value: float) -> Program:
    changes = {
        "elasticity": {"elasticity_scale": program.elasticity_scale * value},
        "participation": {"participation": value},
    }
    return program.model_copy(update=changes.get(factor))


def changes_at(case: Case, factor: str, value: float) -> dict[str, Any]:
    if factor not in ("wind", "lines") or value == 1:
        return {}
    section = "wind_farms" if factor == "wind" else "lines"
    return {
        section: [
            {key: scaled(v, value) if key.endswith("_mw") else v for key, v in item.items()}
            for item in case.to_dict()[section]
        ]
    }
