"""One day of the wind and demand-response pairing of Asensio and Contreras (2017).

The producer never pays more than the paper's equation (19) demands, so the payment is linear in
the contracted volumes and the contract price follows from them.
"""

from dataclasses import dataclass

import numpy as np

from agents.contracts.pairing_case import PairingCase
from agents.contracts.paper_terms import PaperTerms, paper_terms
from agents.cvar_program import CvarProgram, Profit, profit_cvar
from market.core.arrays import Array, Ints
from market.core.errors import InputError

_GAP = 1e-6


@dataclass(frozen=True)
class PairingResult:
    """The producer's best offer and contract."""

    objective: float
    """(1 - beta) * expected_profit + beta * cvar."""
    expected_profit: float
    cvar: float
    """The mean profit of the worst 1 - alpha of outcomes."""
    contract_price: float | None
    """Per MW contracted for an hour, in either direction. None when nothing is contracted."""
    offer_mw: Array
    more_mw: Array
    """The rise in consumption that the producer may call in each hour."""
    less_mw: Array
    """The cut in consumption that the producer may call in each hour."""
    notes: tuple[str, ...] = ()


def solve_pairing(case: PairingCase, beta: float, paired: bool) -> PairingResult:
    """Maximise (1 - beta) * mean + beta * CVaR of the producer's profit, alone or paired."""
    if not 0 <= beta <= 1:
        raise InputError(f"beta: must be from 0 to 1, not {beta:g}")
    terms, notes = _possible_terms(case, paired)
    model = _PairingModel(case, terms)
    profit = model.profit()
    guess = np.zeros(model.program.size)
    values, _ = model.program.maximise(profit, case.alpha, 1 - beta, beta, guess)
    profits = profit.fixed + profit.variable(values)
    mean, tail = float(profits.mean()), profit_cvar(profits, profit.probabilities, case.alpha)
    offer, more, less = (np.maximum(values[c], 0) for c in (model.offer, model.more, model.less))
    volume = float(more.sum() + less.sum())
    payment = float(np.vdot(terms.floor, [less, more]))
    return PairingResult(
        objective=(1 - beta) * mean + beta * tail,
        expected_profit=mean,
        cvar=tail,
        contract_price=payment / volume if volume > 1e-9 else None,
        offer_mw=offer,
        more_mw=more,
        less_mw=less,
        notes=tuple(notes),
    )


def _possible_terms(case: PairingCase, paired: bool) -> tuple[PaperTerms, list[str]]:
    """The paper's terms at each scenario's own mean price, and notes on where they fail."""
    price, elasticities = np.array(case.prices), (case.own_elasticity, case.cross_elasticity)
    demand_mw = paired * np.array(case.demand_mw)
    limit, net_cut, floor = paper_terms(price, price.mean(axis=1), demand_mw, *elasticities)
    notes = []
    if (price < 0).any():
        notes.append("At negative prices the paper's imbalance factors reward a deviation.")
    if (limit < 0).any():
        notes.append(
            f"A negative mean price makes the paper's limit on demand response negative in "
            f"{(limit < 0).sum()} hours. Nothing is contracted in them."
        )
        limit = np.maximum(limit, 0)
    if limit.sum() < -net_cut:
        notes.append(
            f"No contract is possible: own_elasticity calls for {-net_cut:.4g} MWh more "
            f"consumption, and cross_elasticity allows {limit.sum():.4g}."
        )
        limit, net_cut = np.zeros_like(limit), 0.0
    return PaperTerms(limit, net_cut, floor), notes


class _PairingModel:
    """The offer as a sum of segments between sorted wind scenarios.

    The paper has a free binary for the sign of each deviation. Here a binary says that the offer
    has passed a wind level, which opens the segments up to the next one. For a fixed contract
    this describes each hour's convex hull, so little is left to search.
    """

    def __init__(self, case: PairingCase, terms: PaperTerms) -> None:
        self.case, self.terms = case, terms
        self.wind, self.price = np.array(case.wind_mw), np.array(case.prices)
        self.spread = (case.deficit_factor - case.surplus_factor) * self.price
        self.cover_gain = case.deficit_factor * self.price - case.activation_fee
        self.absorb_gain = -case.surplus_factor * self.price - case.activation_fee
        # A call that loses money at every price is never made.
        self.cover_mw = terms.limit_mw * (self.cover_gain > 0).any(axis=0)
        self.absorb_mw = terms.limit_mw * (self.absorb_gain > 0).any(axis=0)

        self.program = program = CvarProgram(_GAP)
        self.offer = program.columns(np.full(len(terms.limit_mw), case.capacity_mw))
        self.more, self.less = program.columns([terms.limit_mw] * 2)
        self.deficit = program.columns(case.capacity_mw - self.wind)
        self.covered = program.columns(np.broadcast_to(self.cover_mw, self.wind.shape))
        self.absorbed = program.columns(np.broadcast_to(self.absorb_mw, self.wind.shape))
        program.rows((1, self.less), (-1, self.more), upper=terms.net_cut_mwh)
        for hour in range(len(self.offer)):
            self._add_hour(hour)

    def _add_hour(self, hour: int) -> None:
        program, top = self.program, self.case.capacity_mw
        wind, cover, absorb = self.wind[:, hour], self.cover_mw[hour], self.absorb_mw[hour]
        kinks = np.concatenate([[0, top], wind, wind + cover, wind - absorb])
        edges = np.unique(np.clip(kinks, 0, top).round(9))
        lengths, middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2
        filled = program.columns(lengths)
        beyond = middles - wind[:, None]
        program.rows((1, filled), (-1, self.offer[hour]), lower=0, upper=0)
        program.rows((beyond > 0, filled), (-1, self.deficit[:, [hour]]), lower=0, upper=0)
        if cover > 0:
            covered, window = self.covered[:, [hour]], (beyond > 0) & (beyond < cover)
            program.rows((1, covered), (-1.0 * window, filled), upper=0)
            program.rows((1, covered), (-1, self.less[hour]), upper=0)
        if absorb > 0:
            absorbed, window = self.absorbed[:, [hour]], (beyond < 0) & (beyond > -absorb)
            program.rows((1, absorbed), (window, filled), upper=window @ lengths)
            program.rows((1, absorbed), (-1, self.more[hour]), upper=0)
        # Otherwise profit is concave in the offer, and the segments fill in order unaided.
        if cover > 0 or absorb > 0 or (self.spread[:, hour] < 0).any():
            _, block = np.unique((beyond > 0).sum(axis=0), return_inverse=True)
            self._fill_in_order(filled[:, None], lengths[:, None], block)

    def _fill_in_order(self, filled: Ints, lengths: Array, block: Ints) -> None:
        """Let a block of segments start only when the block before it is full."""
        passed = self.program.columns(np.ones((block[-1], 1)))
        self.program.integers += passed.ravel().tolist()
        early, late = block < block[-1], block > 0
        self.program.rows((1, filled[early]), (-lengths[early], passed[block[early]]), lower=0)
        self.program.rows((1, filled[late]), (-lengths[late], passed[block[late] - 1]), upper=0)

    def profit(self) -> Profit:
        """Equation (2) for every pair of a wind and a price scenario."""
        case, size = self.case, self.program.size
        winds, prices = len(self.wind), len(self.price)
        shared = [
            (self.offer, (1 - case.surplus_factor) * self.price),
            (self.more, np.broadcast_to(-self.terms.floor[1], self.price.shape)),
            (self.less, np.broadcast_to(-self.terms.floor[0], self.price.shape)),
        ]
        # Columns by wind scenario, and their slopes by price scenario.
        columns = np.hstack(
            [self.deficit, self.covered, self.absorbed]
            + [np.broadcast_to(numbers, self.wind.shape) for numbers, _ in shared]
        )
        gains = np.hstack(
            [-self.spread, self.cover_gain, self.absorb_gain] + [g for _, g in shared]
        )

        def slopes(pairs: Ints) -> Array:
            rows = np.zeros((len(pairs), size))
            np.put_along_axis(rows, columns[pairs // prices], gains[pairs % prices], axis=1)
            return rows

        mean = np.bincount(columns.ravel(), np.tile(gains.mean(axis=0), winds), size) / winds
        return Profit(
            probabilities=np.full(winds * prices, 1 / (winds * prices)),
            fixed=(case.surplus_factor * self.wind @ self.price.T).ravel(),
            mean_slopes=mean,
            slopes=slopes,
            variable=lambda values: (values[columns] @ gains.T).ravel(),
        )
