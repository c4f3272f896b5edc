"""Alpha-rank (Omidshafiei and others 2019), in its limit of strong selection."""

import numpy as np

from market.core.arrays import Array
from simulation.studies.tournament.theory.game import TIE, Game, Profile

MISTAKE = 0.01
"""The chance that an owner keeps a strategy that earns less, or drops one that earns more."""


def long_run_shares(game: Game) -> dict[Profile, float]:
    """The share of time in each canonical profile, when owners try other strategies one at a time
    and keep those that earn more. Every profile must have been played."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import spsolve

    place = {profile: n for n, profile in enumerate(game.profiles())}
    if len(place) == 1:
        return dict.fromkeys(place, 1.0)
    moves = []
    for profile, n in place.items():
        for owner in range(len(profile)):
            for other in game.alternatives(profile, owner):
                gain = game.gain(profile, owner, other).mean
                rate = 1 - MISTAKE if gain > TIE else MISTAKE if gain < -TIE else 0.5
                moves.append((rate, place[game.canonical(other)], n))
    rates, to, start = zip(*moves, strict=True)
    inflow = coo_array((rates, (to, start))).tocsr()
    balance = (inflow - diags_array(inflow.sum(axis=0))).tolil()
    balance[0] = 1.0  # the balances are one too many, and the shares sum to 1
    shares = np.maximum(spsolve(balance.tocsr(), np.eye(1, len(place))[0]), 0.0)
    return dict(zip(place, shares.tolist(), strict=True))


def strategy_shares(game: Game, shares: dict[Profile, float]) -> list[Array]:
    """For each group, the share of time for which one of its owners plays each strategy."""
    chosen, time = np.array(list(shares)), np.array(list(shares.values()))
    return [
        np.mean([np.bincount(chosen[:, owner], time, len(own)) for owner in group], axis=0)
        for group, own in zip(game.groups, game.options, strict=True)
    ]
