"""The report of `uncertainty`."""

from collections.abc import Iterator

from simulation.reporting.chart import Contents, chart
from simulation.reporting.drawing import Panel, Plot, axis, dots, line, row_bars
from simulation.reporting.style import BLUE, ORANGE, counted, faded, number, percent
from simulation.results.study import Study

_PLANS = {
    "wait_and_see": "Perfect information",
    "stochastic": "Stochastic plan",
    "mean_commitment": "Committed for mean wind",
    "mean_plan": "Planned for mean wind",
}


@chart("uncertainty", "Expected cost of each plan")
def plan_costs(study: Study) -> Plot:
    costs = study.plans["expected_cost"]
    trace = row_bars("", costs, BLUE, text=[number(cost) for cost in costs], textposition="auto")
    names = [_PLANS.get(plan, plan) for plan in study.plans["plan"]]
    caption = "A plan for the mean wind holds no reserve, so it sheds load when the wind is low."
    panel = Panel([trace], "Expected cost (money)", names)
    return Plot([panel] * bool(len(costs)), caption, 170)


@chart("uncertainty", "How many scenarios are enough")
def stability(study: Study) -> Plot | None:
    if study.trials.empty:
        return None
    trials, means, traces = study.trials, study.stability, []
    for key, name, colour in (
        ("in_sample", "On its own scenarios", BLUE),
        ("out_of_sample", "On the test scenarios", ORANGE),
    ):
        each = trials["scenarios"], trials[key]
        traces.append(dots(name, *each, faded(colour, 0.5), showlegend=False))
        traces.append(line(name, means["scenarios"], means[f"{key}_mean"], colour))
    x = axis("Scenarios in the set (count)", tickvals=means["scenarios"].tolist())
    caption = "A dot is the plan for one set, and lines are means. Enough is where the lines meet."
    return Plot([Panel(traces, x, "Expected cost (money)")], caption)


def findings(study: Study) -> Iterator[str]:
    s = study.summary()
    if s["stochastic"] is not None:
        yield (
            f"The stochastic plan has an expected cost of {number(s['stochastic'])}. Perfect"
            f" information would save {number(s['value_of_perfect_information'])}."
        )
        yield (
            f"Planning for the mean wind alone would cost"
            f" {number(s['value_of_stochastic_solution'])} more. The worst proven gap is"
            f" {percent(s['gap'])}."
        )
    for row in s["stability"][-1:]:
        yield (
            f"Plans made for {counted(row['scenarios'], 'scenario')} promise"
            f" {number(row['in_sample_mean'])} and cost {number(row['out_of_sample_mean'])} on the"
            " test scenarios."
        )


UNCERTAINTY = Contents(
    "What uncertainty costs",
    findings,
    {"Plans": (plan_costs,), "Stability": (stability,)},
)
