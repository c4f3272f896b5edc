"""Egret's storage."""

from math import inf

from scenarios.importers.egret.elements import Element


def add_storage(store: Element) -> None:
    draft, name, row = store.draft, store.name, store.row
    energy_mwh, least = store.number("energy_capacity"), store.number("minimum_state_of_charge", 0)
    rates_mw = {
        "output": store.number("max_discharge_rate", 0),
        "input": store.number("max_charge_rate", 0),
    }
    for way, mw in rates_mw.items():
        ramp_mw = min(store.number(f"ramp_{to}_{way}_60min", inf) for to in ("up", "down"))
        if ramp_mw * store.periods.step_h < mw:
            draft.left_out("the ramp limits of storage", name)
    stored, delivered = row.positive("charge_efficiency", 1), _discharge_efficiency(store)
    kept, initial = (
        row.positive("retention_rate_60min", 1),
        row.number("initial_state_of_charge", 0.5),
    )
    final = row.number("end_state_of_charge", initial)
    # Egret's initial level loses nothing in the first period.
    first = least + (initial - least) / kept**store.periods.period_h
    if kept < 1 and least:
        draft.approximated("storage loses only energy above its minimum", name)
    if not least <= first <= 1 + 1e-9:
        draft.approximated("initial levels are brought within the storage's range", name)
    draft.add(
        "storage",
        name,
        bus=store.bus(),
        power_mw=rates_mw["output"],
        charge_mw=rates_mw["input"],
        energy_mwh=energy_mwh,
        min_mwh=least * energy_mwh or None,
        initial_mwh=min(max(first, least), 1) * energy_mwh,
        final_mwh=max(final, least) * energy_mwh,
        charge_efficiency=stored,
        discharge_efficiency=delivered,
        standing_loss=1 - kept or None,
        price=_price(store, stored * delivered) or None,
    )


def _discharge_efficiency(store: Element) -> float:
    """Egret 0.6 reads this attribute only under a misspelt name."""
    if store.row.has("discharge_efficienty"):
        return store.row.positive("discharge_efficienty")
    if (share := store.row.positive("discharge_efficiency", 1)) != 1:
        store.draft.assumed(
            "discharge_efficiency counts. Egret 0.6 reads only `discharge_efficienty`, so its "
            "answer may differ",
            store.name,
        )
    return share


def _price(store: Element, round_trip: float) -> float:
    if charging := store.number("charge_cost", 0):
        store.draft.approximated("charge_cost is paid when the energy is delivered", store.name)
    if (price := store.number("discharge_cost", 0) + charging / round_trip) < 0:
        store.draft.left_out("negative costs of storage", store.name)
    return max(price, 0)
