"""`seaglint budget`: the height error by source."""

from seaglint.reports import budget as report
from seaglint.reports.page import assumptions_table, publish
from seaglint.reports.result import Result
from seaglint.retrieval.retrackers.registry import RetrackerLike
from seaglint.scenarios.loader import ScenarioLike, load_scenario
from seaglint.scenarios.outputs import PathLike, write_csv
from seaglint.validation.trade.budget import DEFAULT_SAMPLES, error_budget
from seaglint.validation.trade.segments import choose_segments


def budget(
    scenario: ScenarioLike,
    out: PathLike | None = None,
    *,
    retracker: RetrackerLike | None = None,
    samples: int | None = None,
) -> Result:
    """Bias, scatter and rms for each source, by Monte Carlo. `summary["rows"]` is what budget.csv holds."""
    scenario = load_scenario(scenario)
    found = error_budget(
        scenario, choose_segments(scenario, DEFAULT_SAMPLES if samples is None else samples), retracker
    )
    result = Result(
        f"{scenario.name}: error budget",
        [report.what_limits(found), report.bound_sentence(found)],
        report.budget_summary(found),
        [report.budget_table(found, printed=True), assumptions_table(scenario)],
        [report.budget_plot(found), report.averaging_plot(found)],
    )
    return publish(result, out, lambda folder: write_csv(folder / "budget.csv", found.rows))
