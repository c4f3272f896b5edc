"""Thermal units in real time: awarded reserve, then spare room, then starts."""

from collections.abc import Callable

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import Delivery
from market.offers import UnitOffer
from market.realtime.fleet import FLEETS, Dispatched, Fleet, Members, Steps, Tier
from market.realtime.starts import ceiling_mw, extra_cost, with_unit_on


@FLEETS.register("unit")
class UnitFleet(Fleet[UnitOffer]):
    """Each block is cut in three: below the awarded band, within it, and above it."""

    def __init__(self, members: Members[UnitOffer]) -> None:
        super().__init__(members)
        units, periods = self.offers, self.periods
        blocks = max(len(unit.block_mw) for unit in units)
        zones = (Tier.EMERGENCY_DOWN, Tier.RESERVE, Tier.EMERGENCY)
        self.tiers = [tier for tier in zones for _ in range(blocks)]
        self.block_mw, price = (
            np.zeros((len(units), 1, blocks)),
            np.zeros((periods, len(units), blocks)),
        )
        for g, unit in enumerate(units):
            self.block_mw[g, 0, : len(unit.block_mw)] = unit.block_mw
            price[:, g, : len(unit.block_mw)] = unit.block_price[:, :periods].T
        self.block_start_mw = self.block_mw.cumsum(axis=2) - self.block_mw
        premium = self.rules.emergency_premium
        self.price = np.concatenate((price - premium, price, price + premium), axis=2)
        self.on = np.array([award.on for award in members.awards])
        self.available_mw = np.array([unit.available_mw[:periods] for unit in units])
        self.relaxed = units[0].relaxed
        facts = [
            (u.min_mw, u.ramp_up_mw, u.ramp_down_mw, u.start_ramp_mw, u.stop_ramp_mw) for u in units
        ]
        self.min_mw, self.rise_mw, self.fall_mw, self.start_mw, stop_mw = np.array(facts).T
        if self.relaxed:
            self.rise_mw = np.maximum(self.rise_mw, self.start_mw)
            self.fall_mw = np.maximum(self.fall_mw, stop_mw)
            self.ceiling_mw = self.available_mw.copy()
            for t in reversed(range(periods - 1)):
                reach_mw = self.ceiling_mw[:, t + 1] + self.fall_mw
                np.minimum(self.ceiling_mw[:, t], reach_mw, out=self.ceiling_mw[:, t])
        else:
            self.ceiling_mw = np.array(
                [ceiling_mw(*pair) for pair in zip(units, self.on, strict=True)]
            )
        self.notice = np.array([self.axis.periods_in(unit.start_notice_h) for unit in units])
        self.latest_mw = np.array([unit.state.mw for unit in units])
        self.was_on = np.array([bool(unit.state.on) or self.relaxed for unit in units])
        self.scarce = np.zeros(len(units), dtype=bool)
        self.short_mw = 0.0
        self.quick_mw = self.awarded("non_spinning")
        self.top_mw = self.scheduled_mw + self.awarded("up") + self.quick_mw
        self.band_mw = self._reachable_band(self.scheduled_mw - self.awarded("down"), self.top_mw)
        self.high_mw = np.zeros(len(units))
        # Units that are all on and have no ramps to keep need not be worked out period by period.
        free = np.isinf([self.rise_mw, self.fall_mw, self.start_mw]).all() and self.on.min() == 1
        self.all_day = None
        if free and not self.relaxed:
            low_mw, band_mw = self.min_mw * self.on.T, self.band_mw.swapaxes(1, 2)
            self.all_day = self._sizes_mw(low_mw, band_mw, np.maximum(self.ceiling_mw.T, low_mw))

    def _reachable_band(self, low_mw: Array, high_mw: Array) -> Array:
        """The part of each period's band from which the next period's band can be reached."""
        runs_on = self.on[:, 1:] > 0
        climb_mw = np.where(runs_on, low_mw[:, 1:] - self.rise_mw[:, None], 0)
        descent_mw = np.where(runs_on, high_mw[:, 1:] + self.fall_mw[:, None], np.inf)
        low_mw, high_mw = low_mw.copy(), high_mw.copy()
        low_mw[:, :-1] = np.minimum(np.maximum(low_mw[:, :-1], climb_mw), high_mw[:, :-1])
        high_mw[:, :-1] = np.maximum(np.minimum(high_mw[:, :-1], descent_mw), low_mw[:, :-1])
        return np.array((low_mw, high_mw))

    def steps(self, t: int) -> Steps:
        if self.all_day is not None:
            return Steps(self.min_mw, self.all_day[t], self.price[t])
        reach_mw = np.where(self.was_on, self.latest_mw + self.rise_mw, self.start_mw)
        low_mw = np.maximum(self.latest_mw - self.fall_mw, self.min_mw * self.on[:, t])
        if self.relaxed:
            low_mw = np.minimum(low_mw, np.minimum(reach_mw, self.ceiling_mw[:, t]))
        else:
            low_mw *= self.on[:, t]
        self.high_mw = np.maximum(np.minimum(self.ceiling_mw[:, t], reach_mw), low_mw)
        size_mw = self._sizes_mw(low_mw, self.band_mw[:, :, t], self.high_mw)
        return Steps(low_mw, size_mw, self.price[t])

    def _sizes_mw(self, low_mw: Array, band_mw: Array, high_mw: Array) -> Array:
        """What lies in each zone and block, for one period or for all. Units are the last axis."""
        edges_mw = np.empty((*low_mw.shape, 4, 1))
        edges_mw[..., 0, 0], edges_mw[..., 3, 0] = low_mw, high_mw
        edges_mw[..., 1, 0], edges_mw[..., 2, 0] = np.minimum(np.maximum(band_mw, low_mw), high_mw)
        filled_mw = np.minimum(np.maximum(edges_mw - self.block_start_mw, 0), self.block_mw)
        return np.asarray(filled_mw[..., 1:, :] - filled_mw[..., :-1, :])

    def revise(self, t: int, trial: Dispatched) -> bool:
        need_mw = trial.emergency_mw + trial.short_mw
        if self.relaxed or need_mw <= NEGLIGIBLE_MW:
            return False
        held = self.quick_mw[:, t] >= np.maximum(self.min_mw, 2 * NEGLIGIBLE_MW) - NEGLIGIBLE_MW
        if self._commit_cheapest(held, t, need_mw):
            return True
        if trial.short_mw <= NEGLIGIBLE_MW:
            return False
        ready = trial.scarce & (self.was_on | (self.notice == 0))
        return self._put_off_a_stop(t, trial) or self._commit_cheapest(ready, t, trial.short_mw)

    def _commit_cheapest(self, candidates: Array, t: int, need_mw: float) -> bool:
        options = []
        for g in self.in_turn(np.flatnonzero(candidates & (self.on[:, t] == 0)).tolist()):
            unit = self.offers[g]
            if (on := with_unit_on(unit, self.on[g], t)) is not None:
                useful_mw = min(need_mw, unit.start_ramp_mw, unit.available_mw[t])
                cost = extra_cost(unit, self.on[g], on, t, max(useful_mw, unit.min_mw))
                options.append((cost / max(useful_mw, NEGLIGIBLE_MW), g, on))
        if options:
            self._commit(*min(options, key=lambda option: option[0])[1:])
        return bool(options)

    def _put_off_a_stop(self, t: int, trial: Dispatched) -> bool:
        """A unit on its way down to a stop has room again if the stop comes a period later."""
        for g in self.in_turn(np.flatnonzero(trial.scarce & (self.on[:, t] > 0)).tolist()):
            unit, stops = self.offers[g], np.flatnonzero(self.on[g, t:] == 0)
            if len(stops) and self.high_mw[g] >= self.ceiling_mw[g, t] - NEGLIGIBLE_MW:
                on = with_unit_on(unit, self.on[g], t + int(stops[0]))
                if (
                    on is not None
                    and ceiling_mw(unit, on)[t] > self.ceiling_mw[g, t] + NEGLIGIBLE_MW
                ):
                    self._commit(g, on)
                    return True
        return False

    def _commit(self, g: int, on: Array) -> None:
        self.on[g], self.ceiling_mw[g] = on, ceiling_mw(self.offers[g], on)

    def close(self, t: int, mw: Array, final: Dispatched) -> None:
        self.mw[:, t] = self.latest_mw = mw
        self.scarce, self.short_mw = final.scarce, final.short_mw
        if not self.relaxed:
            self.was_on = self.on[:, t] > 0

    def expected_supply_mw(self, now: int, later: int) -> float:
        lead = later - now
        from_rest_mw = self.start_mw + (self.rise_mw * (lead - 1) if lead > 1 else 0)
        reach_mw = np.where(self.was_on, self.latest_mw + lead * self.rise_mw, from_rest_mw)
        total_mw = float(np.minimum(self.ceiling_mw[:, later], reach_mw).sum())
        ready = (self.notice < lead) | (self.quick_mw[:, later] > NEGLIGIBLE_MW)
        ready |= self.on[:, later - 1] > 0 if later else self.was_on
        for g in np.flatnonzero(ready & (self.on[:, later] == 0)).tolist():
            unit = self.offers[g]
            if with_unit_on(unit, self.on[g], later) is not None:
                total_mw += min(unit.available_mw[later], unit.start_ramp_mw)
        return total_mw

    def prepare(self, now: int, spare_mw: Callable[[int], float]) -> None:
        if self.relaxed or self.all_day is not None or self.on.all():
            return
        for lead in sorted(set(self.notice.tolist()) - {0}):
            later, due = now + lead, self.notice == lead
            if later >= self.periods:
                return
            while (need_mw := -spare_mw(later)) > NEGLIGIBLE_MW:
                if not self._commit_cheapest(due, later, need_mw):
                    break
            if self.short_mw > NEGLIGIBLE_MW:  # a shortage behind a full line shows in no total
                self._commit_cheapest(due & self.scarce, later, self.short_mw)

    def deliveries(self) -> list[Delivery]:
        on = self.on
        if self.relaxed:
            on = np.maximum(
                on, np.minimum(self.mw / np.maximum(self.available_mw, NEGLIGIBLE_MW), 1)
            )
        emergency_mw = self.mw - self.top_mw
        emergency_mw[emergency_mw < NEGLIGIBLE_MW] = 0
        nothing = np.zeros(self.periods)
        return [
            Delivery(mw, nothing, on=running, emergency_mw=beyond_mw)
            for mw, running, beyond_mw in zip(self.mw, on, emergency_mw, strict=True)
        ]
