"""Loads under a demand-response program: the day's response, and the money that goes with it."""

from typing import Any

import numpy as np

from agents.knowledge.observation import Observation
from market.core.arrays import Array, read_only
from market.offers import Offer
from market.offers.demand import customers_of
from market.settlement import COSTS, Ledger
from scenarios.demand_response.response import Response, respond


def responded(observation: Observation[Any]) -> tuple[tuple[Offer, ...], dict[str, Response]]:
    """The truthful offers once each program is answered, and today's responses by load."""
    offers, responses = [], {}
    for offer in observation.truthful:
        program = getattr(observation.assets[offer.name], "program", None)
        if program is not None:
            past = observation.history.days
            if program.tariff == "market" and not past:
                program = program.model_copy(update={"tariff": None})
            prices = past[-1].at(offer.bus) if past else None
            days = [respond(program, mw, prices, offer.axis) for mw in _days(offer)]
            load_mw = np.concatenate([day.load_mw for day in days])[: len(offer.mw)]
            offer, responses[offer.name] = offer.changed(mw=read_only(load_mw)), days[0]
        offers.append(offer)
    return tuple(offers), responses


def _days(offer: Offer) -> Array:
    """A row for each day. An hour's response needs no other hour's load, so padding is harmless."""
    mw, periods = offer.mw, offer.axis.day_periods
    return np.pad(mw, (0, -len(mw) % periods)).reshape(-1, periods)


def pay_for_program(ledger: Ledger, owner: str, load: str, response: Response) -> None:
    """The owner is the retailer: it buys the energy, and keeps or funds the change in bills."""
    customers = customers_of(load)
    ledger.pay(customers, owner, "tariff", load, response.bills - response.flat_bills)
    ledger.pay(owner, customers, "incentive", load, response.incentive_cost)
    ledger.pay(customers, owner, "program_penalty", load, response.penalty_income)
    ledger.pay(customers, COSTS, "utility_forgone", load, response.utility_forgone)
