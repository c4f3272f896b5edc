"""Clearing one day under each of several demand-response programs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from market.offers import LoadOffer, Offer
from scenarios.assets.load import Load
from scenarios.case.schema import Case
from scenarios.demand_response.programs import Program
from scenarios.demand_response.response import Response, respond
from scenarios.series.calendar import DataFiles
from simulation.studies.measures.one_day import OneDay

if TYPE_CHECKING:
    from market.inspection import Solved


def clear_each_program(
    case: Case, files: DataFiles, programs: Sequence[Any]
) -> list[dict[str, Any]]:
    """An answer for each program. Programs that give the same load share one clearing."""
    day = OneDay(case, files)
    taking = {load.name for load in responding_loads(case)}
    loads: list[Any] = [offer for offer in day.offers if offer.name in taking]
    others = [offer for offer in day.offers if offer not in loads]
    cleared: dict[bytes, Solved] = {}

    def solve(changed: Sequence[LoadOffer]) -> "Solved":
        key = b"".join(load.mw.tobytes() for load in changed)
        if key not in cleared:
            offers = sorted([*others, *changed], key=lambda offer: offer.name)
            cleared[key] = day.solve(day.risk, offers=offers)
        return cleared[key]

    answers = []
    for program in map(Program.model_validate, programs):
        prices = solve(loads).clearing.prices if program.tariff == "market" else None
        at = day.world.network.index
        responses = [
            respond(program, load.mw, None if prices is None else prices[at[load.bus]], load.axis)
            for load in loads
        ]
        changed = [load.changed(mw=r.load_mw) for load, r in zip(loads, responses, strict=True)]
        answers.append(_described(day, solve(changed), loads, others, responses))
    return answers


def responding_loads(case: Case) -> list[Load]:
    """A load with a band or bids already answers prices, and takes no part in a program."""
    return [load for load in case.loads if load.band is None and not load.bids]


def _described(
    day: OneDay,
    solved: "Solved",
    loads: Sequence[LoadOffer],
    others: Sequence[Offer],
    responses: Sequence[Response],
) -> dict[str, Any]:
    def total(field: str) -> Any:
        return sum(getattr(response, field) for response in responses)

    clearing, nothing = solved.clearing, np.zeros(day.world.axis.periods)
    paid = {"incentive": total("incentive_cost"), "penalty": 0.0 - total("penalty_income")}
    rest_mw = -sum((clearing.awards[o.name].mw for o in others if o.consumer is not None), nothing)
    farms = [offer.name for offer in others if offer.forecast_wind_mw is not None]
    return {
        "figures": {
            "operation_cost": clearing.expected_cost + sum(paid.values()),
            "running_cost": solved.running_cost(),
            "ramp_need": solved.ramp_need_mw(),
            "utility_forgone": total("utility_forgone"),
            "bill_change": total("bills") - total("flat_bills"),
            **day.figures(solved),
        },
        "terms": dict(clearing.cost_terms) | paid,
        # By period. Stored answers, which a study reuses, have it under this name.
        "hourly_cost": solved.cost_by_period() + total("paid_by_period"),
        "load_mw": total("load_mw") + rest_mw,
        "tariff": total("tariff") / len(responses),
        "enrolled_mw": sum(np.maximum(load.mw, 0) for load in loads),
        "wind_mw": sum(map(day.scenarios.mean_mw, farms), nothing),
        "notes": list(dict.fromkeys(note for r in responses for note in r.notes)),
        "day_notes": list(dict.fromkeys(day.notes)),
    }
