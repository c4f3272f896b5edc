"""Small PyPSA networks that between them use everything that the importer maps exactly."""

import logging
import warnings

import numpy as np


def empty(hours, freq="h"):
    import pandas as pd
    import pypsa

    pypsa.options.general.allow_network_requests = False
    warnings.filterwarnings("ignore", category=FutureWarning)
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2024-03-01", periods=hours, freq=freq))
    return network


def solve(network):
    """PyPSA's objective, and its prices by hour and bus."""
    options = {"mip_rel_gap": 1e-8, "output_flag": False}
    status = network.optimize(
        solver_options=options, log_to_console=False, include_objective_constant=False
    )
    assert status == ("ok", "optimal")
    return network.objective, network.buses_t.marginal_price


def meshed(seed=0, hours=24, freq="h"):
    """Two voltages, a phase shifter, an island behind links, and prices that move."""
    n, rng = empty(hours, freq), np.random.default_rng(seed)

    def wave(low, high):
        return rng.uniform(low, high, hours).round(3)

    n.add("Bus", ["north", "east", "south"], v_nom=380)
    n.add("Bus", ["town", "007"], v_nom=110)
    n.add("Bus", "isle")
    n.add("Line", "n-e", bus0="north", bus1="east", x=21, s_nom=160, s_max_pu=0.7)
    n.add("Line", "e-s", bus0="east", bus1="south", x=33, s_nom=300)
    kind = "Al/St 240/40 4-bundle 380.0"
    n.add("Line", "n-s", bus0="north", bus1="south", type=kind, length=150, s_nom=260)
    n.add("Line", "local", bus0="town", bus1="007", x=9, s_nom=70)
    n.add("Transformer", "t1", bus0="east", bus1="town", x=0.1, s_nom=200, tap_ratio=1.05)
    n.add("Transformer", "t2", bus0="south", bus1="007", x=0.12, s_nom=150, phase_shift=2)
    n.add("Link", "cable", bus0="south", bus1="isle", p_nom=25, efficiency=0.96, marginal_cost=1)
    n.add("Link", "tie", bus0="north", bus1="007", p_nom=20, p_min_pu=-0.5)
    for bus, mw in {"east": 150, "south": 220, "town": 90, "007": 60, "isle": 40}.items():
        n.add("Load", bus, bus=bus, p_set=wave(0.5 * mw, mw))
    n.add("Load", "works", bus="north", p_set=15)
    n.add("Generator", "coal", bus="north", p_nom=400, p_min_pu=0.1, marginal_cost=21.3)
    n.add("Generator", "gas", bus="south", p_nom=300, marginal_cost=wave(40, 60))
    n.add("Generator", "peak", bus="town", p_nom=200, marginal_cost=93, p_max_pu=0.9)
    n.add("Generator", "diesel", bus="isle", p_nom=50, marginal_cost=140)
    n.add("Generator", "park", bus="east", p_nom=130, p_max_pu=wave(0, 1), carrier="onwind")
    river = {"p_max_pu": wave(0.6, 1), "p_min_pu": wave(0, 0.5), "marginal_cost": 70}
    n.add("Generator", "river", bus="007", p_nom=20, **river)
    n.add("Generator", "trade", bus="east", p_nom=30, p_min_pu=-1, marginal_cost=wave(20, 70))
    n.add("Generator", "smelter", bus="south", p_nom=12, sign=-1, marginal_cost=-51)
    n.add("Generator", "closed", bus="south", p_nom=500, active=False)
    return n


def stored(seed=0, hours=24, freq="h"):
    """The same with ramps, a battery, and a store behind links."""
    n = meshed(seed, hours, freq)
    n.generators.loc["coal", ["ramp_limit_up", "ramp_limit_down"]] = 0.05, 0.08
    battery = {"efficiency_store": 0.93, "efficiency_dispatch": 0.9, "standing_loss": 0.01}
    battery |= {"max_hours": 3, "state_of_charge_initial": 35, "marginal_cost": 0.7}
    n.add("StorageUnit", "battery", bus="town", p_nom=30, p_min_pu=-0.8, **battery)
    n.add("Bus", "tank")
    n.add("Store", "tank", bus="tank", e_nom=80, e_initial=20, e_min_pu=0.1)
    n.add("Link", "fill", bus0="isle", bus1="tank", p_nom=10, efficiency=0.8)
    n.add("Link", "drain", bus0="tank", bus1="isle", p_nom=9, efficiency=0.7)
    return n


def committed(seed=0, hours=24, freq="h"):
    n = meshed(seed, hours, freq)
    unit = {"committable": True, "start_up_cost": 300, "shut_down_cost": 40, "stand_by_cost": 90}
    unit |= {"p_nom": 90, "p_min_pu": 0.4, "min_up_time": 3, "min_down_time": 2}
    ramps = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.35, "p_init": 50}
    ramps |= {"ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.6}
    n.add("Generator", "warm", bus="south", marginal_cost=47, **unit, **ramps)
    cold = {"up_time_before": 0, "down_time_before": 1}
    n.add("Generator", "cold", bus="town", marginal_cost=38, **unit, **cold)
    return n
