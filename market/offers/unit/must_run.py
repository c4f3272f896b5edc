"""How much of a unit's must-run output a clearing can be held to."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.offers.unit.limits import RAISED, ThermalUnit

UnitT = TypeVar("UnitT", bound=ThermalUnit)
LOWERED = "must-run output was lowered to what ramps and up and down times allow"


def with_reachable_must_run(unit: UnitT) -> tuple[UnitT, str | None]:
    """It holds as far as a unit that never chose to stop could give it, and cannot be withheld."""
    if (wanted_mw := unit.must_run_mw) is None or not wanted_mw.any():
        return unit, None
    if unit.self_committed:  # it has no ramps and no times, and `for_auction` saw to outages
        if (unit.available_mw >= wanted_mw).all():
            return unit, None
        return unit.changed(available_mw=np.maximum(unit.available_mw, wanted_mw)), RAISED
    steady = unit.changed(must_run=True, must_run_mw=None, available_mw=unit.capacity_mw)
    must_mw = np.minimum(wanted_mw, _most_mw(steady))
    # Withholding between such periods could put them out of reach.
    kept_mw = np.minimum(max(must_mw.max(), unit.min_mw), unit.capacity_mw) * ~unit.out
    steady = steady.changed(available_mw=np.maximum(unit.available_mw, kept_mw))
    available_mw = steady.with_unavoidable_output()[0].available_mw
    shortfalls_mw = {
        LOWERED: np.minimum(wanted_mw, unit.capacity_mw) * ~unit.out - must_mw,
        RAISED: available_mw - unit.available_mw,
    }
    notes = [note for note, mw in shortfalls_mw.items() if mw.max() > NEGLIGIBLE_MW]
    return unit.changed(must_run_mw=must_mw, available_mw=available_mw), "; ".join(notes) or None


def _most_mw(unit: ThermalUnit) -> Array:
    """The highest path of a must-run unit. One that is partly on is a running and an idle share."""
    state = unit.state
    if 0 < state.on < 1:
        running = replace(state, on=1, mw=max(state.mw, unit.min_mw))
        shares = (unit.changed(state=each) for each in (running, replace(state, on=0, mw=0)))
        return np.minimum(*map(_most_mw, shares))
    most_mw, mw, was_on = unit.changed(relaxed=False).ceiling_mw(unit.forced_on), state.mw, state.on
    for t, on in enumerate(unit.forced_on.tolist()):
        reach_mw = max(mw + unit.ramp_up_mw, unit.min_mw) if was_on else unit.start_ramp_mw
        mw = most_mw[t] = min(most_mw[t], reach_mw)
        was_on = on
    return most_mw
