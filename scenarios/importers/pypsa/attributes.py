"""What PyPSA's attributes default to, and which of them bear on a dispatch."""

from math import inf, nan

_DEFAULTS = {
    1: """v_nom v_mag_pu_set p_max_pu s_max_pu e_max_pu sign efficiency efficiency_store
        efficiency_dispatch max_hours up_time_before num_parallel terrain_factor tap_ratio weight
        maintenance_pu maintenance_events active cyclic_delay""",
    inf: "p_nom_max s_nom_max e_nom_max e_sum_max v_mag_pu_max v_ang_max lifetime max_growth",
    -inf: "e_sum_min v_ang_min",
    nan: """p_set p_init p_nom_set s_nom_set e_nom_set e_set p_dispatch_set p_store_set
        state_of_charge_set ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down
        overnight_cost discount_rate""",
}
_USUAL = {key: float(value) for value, keys in _DEFAULTS.items() for key in keys.split()}
_OF_KIND = {("loads", "p_set"): 0.0, ("loads", "sign"): -1.0, ("storage_units", "p_min_pu"): -1.0}
_WORDS = {"control": "PQ", "unit": "None"}

_RESULTS = """sub_network generator model v_ang v_mag_pu p q p0 p1 q0 q1 e status start_up shut_down
    spill p_dispatch p_store state_of_charge marginal_price maintenance maintenance_start"""
_IDLE = """type carrier control x y r g b unit location length terrain_factor num_parallel weight
    tap_side tap_position build_year lifetime capital_cost overnight_cost discount_rate fom_cost
    v_nom q_set"""
_IDLE_ENDS = ("_nom_min", "_nom_max", "_nom_mod", "_nom_set", "_per_period")
_IDLE_KINDS = ("carriers", "shapes", "line_types", "transformer_types")


def default(kind: str, key: str) -> float:
    """Of a number or a flag."""
    return _OF_KIND.get((kind, key), _USUAL.get(key, 0.0))


def is_default(kind: str, key: str, value: object) -> bool:
    text = str(value).lower()
    try:
        return float({"true": "1", "false": "0"}.get(text, text)) == default(kind, key)
    except ValueError:
        return value == ("AC" if (kind, key) == ("buses", "carrier") else _WORDS.get(key))


def is_result(key: str) -> bool:
    derived = key.startswith(("mu_", "x_pu", "r_pu", "g_pu", "b_pu")) or key.endswith("_opt")
    return derived or key in _RESULTS.split()


def is_idle(kind: str, key: str) -> bool:
    """Whether an input leaves the dispatch of fixed capacities as it is, where we do not use it."""
    emissions_only = (kind, key) == ("generators", "efficiency")
    named = key in _IDLE.split() or key.endswith(_IDLE_ENDS) or key.startswith("v_mag_")
    return named or emissions_only or kind in _IDLE_KINDS
