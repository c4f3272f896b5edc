"""How the two sides of a forward with no fixed price agree on one, term after term."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from agents.contracts.forwards.experience import ForwardExperience
from agents.contracts.forwards.position import Agreement, ForwardPosition, ForwardRow
from agents.contracts.forwards.valuation import expected_prices, indifference_price
from agents.contracts.parties import forecast_of, risk_of
from agents.contracts.rules import CONTRACT_RULES, Bargain, Memory, checked_price
from agents.knowledge.forecasting import ForecastSettings
from agents.knowledge.history import History
from agents.owner import Owner
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.rules import Rules
from market.day import MarketDay
from market.settlement import Ledger
from scenarios.case.contracts import Forward
from scenarios.case.schema import Case
from scenarios.series.forms import DailySeries
from scenarios.world import Published

Public = tuple[Published, History, Rules]
_SAME_PRICE = 1e-6


class ForwardTalks:
    """`running` holds the prices whose terms go on into the coming day."""

    def __init__(
        self,
        case: Case,
        owners: Mapping[str, Owner],
        terms: Mapping[str, Forward],
        series: Mapping[str, Mapping[str, DailySeries]],
    ) -> None:
        self.settings, self.axis, self._data_days = case.contracts, case.axis(), case.data_days
        self.owners, self._terms, self._series = owners, terms, series
        self.rule = CONTRACT_RULES[self.settings.rule](self.settings)
        self.running: dict[str, Agreement] = {}
        self._memories: dict[str, Memory] = {}
        self._experience = ForwardExperience(self.axis.day_periods)

    def bargain(
        self, position: ForwardPosition, standing: Sequence[ForwardPosition], public: Public
    ) -> Agreement | str:
        """A new term's price, or why there is none. Each side counts the `standing` forwards."""
        name, days = position.name, min(len(public[1].days), self._experience.days)
        if not days:
            return "its parties have seen no price yet"
        terms, day = self._terms[name], public[0].scenarios.day
        mw = self._past_mw(position, days) if terms.farm else self._term_mw(name, day)
        if mw.sum() <= NEGLIGIBLE_MW:
            return "its parties expect no volume"
        limits = [
            self._limit(
                position, party, mw, self._profits(party, standing, public[1], days), public
            )
            for party in (terms.seller, terms.buyer)
        ]
        (floor, ceiling), expected = zip(*limits, strict=True)
        if floor > ceiling + _SAME_PRICE:
            return "the seller asks more than the buyer would pay"
        price: float | None = floor
        if floor < ceiling - _SAME_PRICE:
            memory = self._memories.setdefault(name, {})
            price = checked_price(self.rule, Bargain(floor, ceiling, ceiling), memory, -np.inf)
        if price is None:
            return "no price was agreed"
        return Agreement(price, sum(expected) / 2, floor, ceiling)

    def _limit(
        self, position: ForwardPosition, party: str, mw: Array, profits: Array, public: Public
    ) -> tuple[float, float]:
        """The worst price that one side would accept, and the day-ahead price that it expects.

        Its scenarios are the days that it remembers, with prices moved to those that it expects.
        """
        owner, history, period_h = self.owners[party], public[1], self.axis.period_h
        role = owner.forward_roles[position.name]
        forecast = forecast_of(owner, role) or ForecastSettings()
        term_days = self._term_days(self._terms[position.name])
        expected = expected_prices(owner.observe(role, *public), position.bus, forecast, term_days)
        if mw[-forecast.history_days :].any():  # or else its farm has been still for that long
            profits = profits[-forecast.history_days :]
        days = len(profits)
        past = history.prices(position.bus)[-days:]
        mwh = position.side(party) * period_h * np.broadcast_to(mw[-days:], past.shape)
        spot = (mwh * (past + expected - past.mean(axis=0))).sum(axis=1)
        risk = risk_of(self.settings, owner, role)
        return indifference_price(risk, profits, mwh.sum(axis=1), spot), spot.sum() / mwh.sum()

    def _profits(
        self, party: str, standing: Sequence[ForwardPosition], history: History, days: int
    ) -> Array:
        """What it would have earned on each of the latest days, with the forwards of today."""
        profits = self._experience.profits[party][-days:]
        for held in standing:
            if held.side(party) and held.price is not None:
                mwh = held.side(party) * self.axis.period_h * self._past_mw(held, days)
                profits = profits + (mwh * (held.price - history.prices(held.bus)[-days:])).sum(1)
        return profits

    def _past_mw(self, position: ForwardPosition, days: int) -> Array:
        """The volume that it would have had on each of the latest days."""
        if position.farm is None:
            return self.axis.in_day(position.mw)[None]
        return position.share * self._experience.output_mw[position.farm][-days:]

    def _term_mw(self, name: str, day: int) -> Array:
        """The mean day of a term that starts on `day`, as one row."""
        listed, end = self._data_days, day + self._term_days(self._terms[name])
        series, periods = self._series[name]["mw"], self.axis.day_periods
        days = range(day, end) if listed is None else listed[day:end]
        each = [series.periods(d, periods) for d in days[: 1 if series.repeats else None]]
        return np.asarray(np.mean(each, axis=0, keepdims=True))

    def _term_days(self, terms: Forward) -> int:
        return terms.term_days or self.settings.term_days

    def learn(
        self,
        positions: Sequence[ForwardPosition],
        rows: Sequence[ForwardRow],
        market_day: MarketDay,
        ledger: Ledger,
    ) -> None:
        """Remember the day, move asks and bids, and carry each agreed price into tomorrow."""
        bargained = [terms for terms in self._terms.values() if terms.price is None]
        if not bargained:
            return
        self._remember(bargained, rows, market_day, ledger)
        self.running = {}
        for position, row in zip(positions, rows, strict=True):
            if position.pricing != "bargained" or (agreed := position.agreement) is None:
                continue
            if row.volume_mwh > NEGLIGIBLE_MW:
                self._teach_rule(agreed, row)
            if (age_days := agreed.age_days + 1) < self._term_days(self._terms[position.name]):
                self.running[position.name] = agreed._replace(age_days=age_days)

    def _teach_rule(self, agreed: Agreement, row: ForwardRow) -> None:
        """Each side's gain is what it expected, risk included, moved by the surprise in price."""
        assert agreed.floor is not None
        assert agreed.ceiling is not None
        if agreed.floor >= agreed.ceiling - _SAME_PRICE:  # the rule was not asked
            return
        surprise = row.day_ahead - agreed.expected_price
        gains = agreed.ceiling - agreed.price + surprise, agreed.price - agreed.floor - surprise
        self.rule.learn(agreed.price, *gains, self._memories[row.forward])

    def _remember(
        self,
        bargained: Sequence[Forward],
        rows: Sequence[ForwardRow],
        day: MarketDay,
        ledger: Ledger,
    ) -> None:
        balances = ledger.balances()
        for row in rows:
            balances[row.seller] = balances.get(row.seller, 0.0) - row.payment
            balances[row.buyer] = balances.get(row.buyer, 0.0) + row.payment
        parties = sorted({party for terms in bargained for party in (terms.seller, terms.buyer)})
        farms = [terms.farm for terms in self._terms.values() if terms.farm]
        self._experience.add(
            {party: balances.get(party, 0.0) for party in parties},
            {farm: day.operation.deliveries[farm].mw for farm in farms},
        )

    def state(self) -> dict[str, Any]:
        return {
            "running": {name: agreed._asdict() for name, agreed in self.running.items()},
            "memories": deepcopy(self._memories),
            **self._experience.state(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.running = {name: Agreement(**a) for name, a in state.get("running", {}).items()}
        self._memories = deepcopy(state.get("memories", {}))
        self._experience.restore(state)
