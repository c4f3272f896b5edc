"""AMIRIS's renewable operators, with the support that their policy sets get."""

import numpy as np

from market.core.arrays import Array
from scenarios.importers.amiris.scenario import AmirisScenario, Attributes, ModelAgent
from scenarios.importers.amiris.series import Hours
from scenarios.importers.common.draft import Draft, Item
from scenarios.importers.common.national import add_profile

OPERATORS = ("VariableRenewableOperator", "Biogas")
TECHNOLOGIES = {
    "PV": "solar",
    "WindOn": "wind onshore",
    "WindOff": "wind offshore",
    "RunOfRiver": "run of river",
}
INSTRUMENTS: dict[str, tuple[str, Item]] = {
    "FIT": ("TsFit", {"scheme": "tariff"}),
    "MPFIX": ("Premium", {"scheme": "premium"}),
    "MPVAR": ("Lcoe", {"scheme": "premium", "market_value": "month"}),
    "CFD": ("Lcoe", {"scheme": "cfd", "market_value": "month"}),
}
"""The attribute that holds each one's price, and its scheme."""


def add_renewables(draft: Draft, scenario: AmirisScenario, hours: Hours) -> None:
    policies = scenario.of_kind("SupportPolicy")
    sets = [entry for policy in policies for entry in policy.entries("SetSupportData")]
    by_set = {entry.text(entry.either("PolicySet", "Set")): entry for entry in sets}
    for entry in sets:  # a policy may list sets and instruments that no operator has
        entry.asked |= {key for key in entry.values if key.endswith(("TsFit", "Lcoe", "Premium"))}
    for operator in scenario.of_kind(*OPERATORS):
        trader = scenario.receiver(operator, "MarginalCost")
        installed_mw = hours.series(operator, "InstalledPowerInMW")
        if trader is None or not installed_mw.any():
            operator.asked |= set(operator.values)
            why = "with no capacity" if trader else "that no contract leads to a trader"
            draft.left_out(f"agents {why}", operator.label)
            continue
        carrier, capacity_mw = operator.text("EnergyCarrier"), float(installed_mw.max())
        policy_set = operator.text(operator.either("PolicySet", "Set"), "")
        add_profile(
            draft,
            f"{policy_set or carrier} {operator.id}",
            TECHNOLOGIES.get(carrier, carrier.lower()),
            capacity_mw,
            _yield(operator, hours) * (installed_mw / capacity_mw),
            owner=trader.label,
            price=hours.mean(operator, "OpexVarInEURperMWH", 0) or None,
            support=_support(draft, operator, by_set.get(policy_set), hours),
        )


def _yield(operator: ModelAgent, hours: Hours) -> Array:
    if operator.kind != "Biogas":
        return hours.series(operator, "YieldProfile")
    if (mode := operator.text("OperationMode")) == "FROM_FILE":
        return hours.series(operator, "DispatchTimeSeries")
    if mode not in ("CONTINUOUS", "DAY_NIGHT"):
        raise operator.fault("OperationMode", "must be FROM_FILE, CONTINUOUS or DAY_NIGHT")
    by_day = np.where((hours.times.hour >= 7) & (hours.times.hour <= 18), 1.5, 0.5)
    shape = by_day if mode == "DAY_NIGHT" else np.ones(len(by_day))
    return shape * operator.number("FullLoadHoursPerYear") / 8760


def _support(
    draft: Draft, operator: ModelAgent, policy: Attributes | None, hours: Hours
) -> Item | None:
    if not (instrument := operator.text("SupportInstrument", "")):
        return None
    if instrument not in INSTRUMENTS:
        draft.left_out(f"the support instrument {instrument}", operator.label)
        return None
    key, scheme = INSTRUMENTS[instrument]
    if policy is None or not policy.has(f"{instrument}.{key}"):
        cause = f"no SupportPolicy gives {instrument}.{key} for its policy set"
        raise operator.fault("SupportInstrument", cause)
    if "market_value" in scheme:
        draft.approximated(
            "support follows each farm's own market value over calendar months, and bids expect"
            " that of the last 30 days"
        )
    return scheme | {"price": hours.mean(policy, f"{instrument}.{key}")}
