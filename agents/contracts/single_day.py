"""The paper's single day from a file: the producer alone, and paired."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

from agents.contracts.pairing import PairingResult, solve_pairing
from agents.contracts.pairing_case import PairingCase
from market.core.errors import InputError
from scenarios.case.faults import validated
from scenarios.case.overrides import set_path
from scenarios.readers import load_yaml

PairingLike = PairingCase | Mapping[str, Any] | str | Path


class Pairing(NamedTuple):
    """The producer's best plans at one weight of CVaR."""

    beta: float
    alone: PairingResult
    paired: PairingResult

    def summary(self) -> dict[str, Any]:
        """As JSON values. `gain` is what pairing adds to the objective."""
        plans = {
            name: {k: v.tolist() if hasattr(v, "tolist") else v for k, v in vars(plan).items()}
            for name, plan in (("alone", self.alone), ("paired", self.paired))
        }
        return {"beta": self.beta, **plans, "gain": self.paired.objective - self.alone.objective}


def load_pairing(source: PairingLike, changes: Mapping[str, Any] | None = None) -> PairingCase:
    """A checked day from a YAML file or plain data. `changes` sets fields, as `--set` does."""
    data: Any = source.model_dump() if isinstance(source, PairingCase) else source
    place = ""
    if isinstance(source, str | Path):
        data, place = load_yaml(source), f"{source}: "
    if not isinstance(data, Mapping) or "generators" in data or "wind_farms" in data:
        raise InputError(
            f"{place}is not a pairing file, which has capacity_mw, demand_mw, wind_mw and prices"
        )
    data = deepcopy(dict(data))
    for path, value in (changes or {}).items():
        set_path(data, path, value)
    return validated(PairingCase, data, place)


def pair(source: PairingLike, beta: float = 0.5) -> Pairing:
    """Solve Asensio and Contreras's day. Call it for several betas to trace the frontier."""
    case = load_pairing(source)
    return Pairing(beta, solve_pairing(case, beta, False), solve_pairing(case, beta, True))
