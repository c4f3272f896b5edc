"""Residual supply: how much of what the market needs its other sellers could provide.

An owner is pivotal where its index is below 1. A period with no need has no index, which is NaN.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import PRODUCTS, Clearing
from market.core.network import Network
from market.core.rules import Rules
from market.day import cleared_flows_mw
from market.offers import Offer

AT_LIMIT_MW = 1e-3
ROUNDING = 1e-9


class Residual(NamedTuple):
    """Each owner's index by period in one `market`: energy, a reserve product, or `line`."""

    market: str
    line: str | None
    rsi: dict[str, Array]


def residual_supply(
    offers: Sequence[Offer],
    truths: Mapping[str, Offer],
    clearing: Clearing,
    network: Network,
    rules: Rules,
    actual_flows_mw: Array | None = None,
) -> Iterator[Residual]:
    """The indices of a cleared day. Pass truthful `offers` for what owners could have sold."""
    periods = clearing.prices.shape[1]
    supply = {offer: offer.supply_mw(truths[offer.name], rules) for offer in offers}
    sellers = {offer: mw[:periods] for offer, mw in supply.items() if mw is not None}
    placement = network.placement([offer.terminals for offer in offers])
    demand_mw = placement @ [
        truths[o.name].cleared_demand_mw(clearing.awards[o.name]) for o in offers
    ]
    yield Residual("energy", None, _indices(sellers, demand_mw.sum(axis=0)))
    for product in PRODUCTS:
        awarded_mw = np.sum([award.reserve(product) for award in clearing.awards.values()], axis=0)
        if awarded_mw.max() > NEGLIGIBLE_MW:
            quoted = {offer: offer.quoted_mw(product, rules) for offer in offers}
            holders = {offer: mw[:periods] for offer, mw in quoted.items() if mw is not None}
            yield Residual(product, None, _indices(holders, awarded_mw))
    if not network.branches or rules.network == "none":
        return
    direction = _congestion(cleared_flows_mw(offers, clearing, network, placement), network)
    if actual_flows_mw is not None:
        direction = np.where(direction, direction, _congestion(actual_flows_mw, network))
    for line in np.flatnonzero(direction.any(axis=1)).tolist():
        index = _behind_line(line, direction[line], sellers, demand_mw, network)
        yield Residual("line", network.branches[line].name, index)


def _indices(sellers: Mapping[Offer, Array], need_mw: Array) -> dict[str, Array]:
    owned: dict[str, Array] = {}
    for offer, mw in sellers.items():
        owned[offer.owner] = owned.get(offer.owner, 0.0) + mw
    total_mw, need_mw = sum(owned.values()), np.where(need_mw > NEGLIGIBLE_MW, need_mw, np.nan)
    return {owner: (total_mw - mw) / need_mw for owner, mw in sorted(owned.items())}


def _congestion(flows_mw: Array, network: Network) -> Array:
    """The direction of each line's flow in the periods when it is at its limit, and else zero."""
    full = np.abs(flows_mw) >= network.limit_mw[:, None] - AT_LIMIT_MW
    return np.where(full, np.sign(flows_mw), 0.0)


def _behind_line(
    line: int, direction: Array, sellers: Mapping[Offer, Array], demand_mw: Array, network: Network
) -> dict[str, Array]:
    """(The line's limit + others' supply) / demand, each bus weighted by how it relieves the line.

    The weight is 0 at the sending end, and 1 everywhere behind a radial line.
    """
    buses = [network.index[offer.bus] for offer in sellers]
    owners = np.array([offer.owner for offer in sellers])
    available_mw = np.array(list(sellers.values()))
    island = network.island == network.island[network.index[network.branches[line].start]]
    found: dict[str, Array] = {}
    for t in np.flatnonzero(direction).tolist():
        factors = direction[t] * network.shift_factors[line]
        relief = np.round(factors[island].max() - factors, 10) * island
        room_mw = network.limit_mw[line] - direction[t] * network.loop_flow_mw[line]
        if (need_mw := relief @ demand_mw[:, t]) <= NEGLIGIBLE_MW:
            continue
        order = np.argsort(-relief[buses], kind="stable")
        weights, total_mw = relief[buses][order], demand_mw[island, t].sum()
        for owner in sorted(set(owners[order][weights > 0].tolist())):
            others_mw = (available_mw[:, t] * (owners != owner))[order]
            # In a mesh, the others cannot relieve the line by making more than is consumed.
            usable_mw = np.diff(np.minimum(others_mw.cumsum(), total_mw), prepend=0.0)
            usable, all_of_it = (
                (room_mw + weights @ mw) / need_mw for mw in (usable_mw, others_mw)
            )
            index = found.setdefault(owner, np.full(len(direction), np.nan))
            index[t] = usable if usable < 1 - ROUNDING else all_of_it
    return found
