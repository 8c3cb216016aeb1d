"""`seaglint budget`: the height error by source."""

from seaglint.reports import budget as report
from seaglint.reports import findings
from seaglint.reports.page import publish
from seaglint.reports.provenance import Provenance
from seaglint.reports.result import Result
from seaglint.retrieval.retrackers.registry import RetrackerLike
from seaglint.scenarios.errors import keeping_warnings
from seaglint.scenarios.loader import ScenarioLike, load_scenario
from seaglint.scenarios.outputs import PathLike, write_csv
from seaglint.validation.trade.budget import DEFAULT_SAMPLES, error_budget
from seaglint.validation.trade.segments import choose_segments


@keeping_warnings()
def budget(
    scenario: ScenarioLike,
    out: PathLike | None = None,
    *,
    retracker: RetrackerLike | None = None,
    samples: int | None = None,
) -> Result:
    """Bias, scatter and rms for each source, by Monte Carlo. `summary["rows"]` is what budget.csv holds."""
    scenario = load_scenario(scenario)
    segments = choose_segments(scenario, DEFAULT_SAMPLES if samples is None else samples)
    found = error_budget(scenario, segments, retracker)
    result = Result(
        title=f"{scenario.name}: error budget",
        conclusions=[
            findings.what_limits(found),
            findings.bound_sentence(found),
            f"{findings.counted_sentence(found.counts)} {findings.span_sentence(segments.mission)}",
            findings.sources_off_sentence([scenario]),
        ],
        summary=report.budget_summary(found),
        tables=[report.budget_table(found, printed=True)],
        plots=[report.budget_plot(found), report.averaging_plot(found)],
        provenance=[Provenance(scenario, found.retracker)],
    )
    return publish(result, out, lambda folder: write_csv(folder / "budget.csv", found.rows))
