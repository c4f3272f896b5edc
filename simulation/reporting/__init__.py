"""Reports. Each chart is a function of a run, a study or a folder, and gives a Plotly figure."""

from simulation.reporting.catalogue import figures
from simulation.reporting.runs.earnings import (
    bills,
    cumulative_profit,
    flexible_profits,
    profits,
)
from simulation.reporting.runs.flexibility import (
    contracts,
    day_demand_response,
    demand_response,
    factory,
)
from simulation.reporting.runs.grid import congestion, network
from simulation.reporting.runs.learners import learning
from simulation.reporting.runs.pricing import day_prices, price_calendar, price_duration, prices
from simulation.reporting.runs.quality import gaps, shortages
from simulation.reporting.runs.supply import day_dispatch, dispatch, reserve, wind
from simulation.reporting.studies.dominance import (
    gains,
    markups,
    power_indices,
    price_against_truthful,
    regret,
    residual_supply,
)
from simulation.reporting.studies.pairings import pair_frontier
from simulation.reporting.studies.plans import plan_costs, stability
from simulation.reporting.studies.rankings import (
    load_curves,
    program_criteria,
    program_ranking,
    program_sensitivity,
    ranking,
)
from simulation.reporting.studies.risk import (
    cost_distributions,
    efficient_frontier,
    frontier_reserve,
)
from simulation.reporting.studies.strategies import (
    differences,
    payoffs,
    profit_difference,
    profit_sources,
    seed_profits,
)
from simulation.reporting.studies.variants import sweep_differences, sweep_outcomes, sweep_profits

__all__ = [
    "bills",
    "congestion",
    "contracts",
    "cost_distributions",
    "cumulative_profit",
    "day_demand_response",
    "day_dispatch",
    "day_prices",
    "demand_response",
    "differences",
    "dispatch",
    "efficient_frontier",
    "factory",
    "figures",
    "flexible_profits",
    "frontier_reserve",
    "gains",
    "gaps",
    "learning",
    "load_curves",
    "markups",
    "network",
    "pair_frontier",
    "payoffs",
    "plan_costs",
    "power_indices",
    "price_against_truthful",
    "price_calendar",
    "price_duration",
    "prices",
    "profit_difference",
    "profit_sources",
    "profits",
    "program_criteria",
    "program_ranking",
    "program_sensitivity",
    "ranking",
    "regret",
    "reserve",
    "residual_supply",
    "seed_profits",
    "shortages",
    "stability",
    "sweep_differences",
    "sweep_outcomes",
    "sweep_profits",
    "wind",
]
