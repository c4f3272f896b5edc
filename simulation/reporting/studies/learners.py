"""What the reports of several studies say of their learners."""

from collections.abc import Iterator

from simulation.reporting.chart import ReportTable, frame_table
from simulation.reporting.style import counted
from simulation.results.study import Study


def settled_finding(study: Study) -> Iterator[str]:
    s = study.summary()
    if not (settling := s.get("settling")):
        return
    days = f"The first {counted(s['warm_up'], 'day')} of every run" if s["warm_up"] else "No days"
    left_out = f"{days} {'is' if s['warm_up'] == 1 else 'are'} left out."
    if settling["settled"]:
        yield f"The learners' behaviour has settled since day {settling['since_day']}. {left_out}"
    else:
        doubt = "has NOT settled" if settling["moving"] else "is NOT known to have settled"
        yield f"The learners' behaviour {doubt}, so this may be a passing state. {left_out}"


def settling(study: Study) -> ReportTable | None:
    if "settling" not in study.tables:
        return None
    rows = study.settling[study.settling["seed"].isna()]
    rows = rows.assign(drift=100 * rows["price_drift"], reach=100 * rows["price_drift_reach"])
    headings = {"runs": "Runs", "verdict": "Verdict", "since_day": "Since day"}
    headings |= {"drift": "Drift of the price (%)", "reach": "Give or take", "moving": "What moves"}
    caption = "Each is judged by its mean over seeds, allowing for the weather."
    return frame_table("Has behaviour settled?", rows, headings, caption)
