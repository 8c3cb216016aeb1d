"""`seaglint compare`: missions side by side on the same sea."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from seaglint.reports import budget as report
from seaglint.reports.charts import WORLD, draw_coasts, plain
from seaglint.reports.page import COLOURS, assumptions_table, publish
from seaglint.reports.result import Plot, Result, Table, relabel
from seaglint.scenarios import keys
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.loader import ScenarioLike, load_scenario
from seaglint.scenarios.outputs import PathLike, write_csv
from seaglint.scenarios.schema import Scenario
from seaglint.validation.trade.budget import Budget, best_retracker, error_budget
from seaglint.validation.trade.coverage import Coverage, coverage_of
from seaglint.validation.trade.segments import choose_segments

DEFAULT_SAMPLES = 1536
_HEADINGS = {
    "mission": "Mission",
    "retracker": "Retracker",
    "bias_m": "Bias (m)",
    "std_m": "Scatter (m)",
    "std_100km_m": "Over 100 km (m)",
    "noise_m": "Noise (m)",
    "bound_m": "Bound (m)",
    "samples_a_day": "Samples a day",
    "revisit_h": "Revisit (h)",
}


@dataclass(frozen=True)
class _Mission:
    budgets: list[Budget]
    """With its own retracker, then with the best if that is another."""
    coverage: Coverage


def compare(scenarios: Sequence[ScenarioLike], out: PathLike | None = None, *, samples: int | None = None) -> Result:
    """Budgets and coverage of each mission, with the first one's sea, atmosphere and seed."""
    if isinstance(scenarios, str) or not scenarios:
        raise SeaglintError('Give a list of scenarios to compare, such as ["tds1", "cygnss"].')
    loaded = _on_one_sea([load_scenario(scenario) for scenario in scenarios])
    missions = [_study(scenario, DEFAULT_SAMPLES if samples is None else samples) for scenario in loaded]
    budgets = [budget for mission in missions for budget in mission.budgets]
    rows = [_row(mission, budget) for mission in missions for budget in mission.budgets]
    note = (
        "Each mission has its own retracker, then the best built-in. Noise is thermal noise and speckle at the first "
        "frequency, which is what the bound limits. Revisit is the mean time between visits to a 1° ocean cell "
        "within the latitudes reached, with the receiver always on."
    )
    tables = [Table("Missions", relabel(rows, _HEADINGS), note, printed=True)]
    tables += [report.budget_table(budget, printed=False) for budget in budgets] + list(map(assumptions_table, loaded))
    plots = [
        Plot("Total scatter against averaging length. Dashed: the best retracker.", partial(_draw_averaging, missions)),
        *(report.budget_plot(mission.budgets[0]) for mission in missions),
        Plot("Visits to each 1° cell.", partial(_draw_coverage, missions), 2.75 * -(-len(missions) // 2)),
    ]
    summary = {"rows": rows, "budgets": [report.budget_summary(budget) for budget in budgets]}
    result = Result(
        " against ".join(scenario.name for scenario in loaded),
        list(map(report.what_limits, budgets)),
        summary,
        tables,
        plots,
    )
    return publish(result, out, lambda folder: write_csv(folder / "compare.csv", rows))


def _on_one_sea(scenarios: list[Scenario]) -> list[Scenario]:
    first, names, shared = scenarios[0], [scenario.name for scenario in scenarios], []
    sea = {key: first.written.get(key) for key in keys.settings() if key.startswith(("sea.", "atmosphere."))}
    for index, scenario in enumerate(scenarios):
        name = f"{scenario.name} ({index + 1})" if names.count(scenario.name) > 1 else scenario.name
        shared.append(load_scenario(scenario, sea | {"seed": first.seed, "name": name}))
    return shared


def _study(scenario: Scenario, samples: int) -> _Mission:
    segments = choose_segments(scenario, samples)
    retrackers = dict.fromkeys((scenario.retrieval.retracker, best_retracker(scenario, segments)))
    return _Mission([error_budget(scenario, segments, retracker) for retracker in retrackers], coverage_of(scenario))


def _row(mission: _Mission, budget: Budget) -> dict[str, Any]:
    total, coverage = budget.row("total"), mission.coverage
    return {
        "mission": budget.scenario.name,
        "retracker": budget.retracker,
        "is_own_retracker": budget is mission.budgets[0],
        "is_best_retracker": budget is mission.budgets[-1],
        **{name: value for name, value in total.items() if not name.startswith(("source", "expected"))},
        "noise_m": budget.noise_m,
        "bound_m": budget.bound_m,
        "limited_by": budget.ranked("std_m")[0]["source"],
        "limited_over_100km_by": budget.ranked("std_100km_m")[0]["source"],
        "rejected_share": budget.rejected_share,
        "samples_a_day": round(coverage.samples_a_day),
        "ocean_share": coverage.ocean_share,
        "revisit_h": coverage.revisit_h,
    }


def _draw_averaging(missions: list[_Mission], figure: Any) -> None:
    axes = figure.subplots()
    for mission, colour in zip(missions, COLOURS * len(missions), strict=False):
        for budget, line in zip(mission.budgets, ("-", "--"), strict=False):
            label = plain(f"{budget.scenario.name}, {budget.retracker}")
            report.draw_averaging(axes, budget, "total", color=colour, linestyle=line, label=label)
    report.finish_averaging(figure, axes)


def _draw_coverage(missions: list[_Mission], figure: Any) -> None:
    most = max(2, *(np.percentile(mission.coverage.visits, 99.5) for mission in missions))
    for index, mission in enumerate(missions):
        axes, coverage = figure.add_subplot(-(-len(missions) // 2), 2, index + 1), mission.coverage
        image = axes.imshow(
            np.ma.masked_equal(coverage.visits, 0),
            origin="lower",
            extent=(-180, 180, -90, 90),
            vmin=1,
            vmax=most,
            interpolation="nearest",
            zorder=1,
        )
        draw_coasts(axes, WORLD)
        axes.set_title(
            plain(
                f"{mission.budgets[0].scenario.name}: {100 * coverage.ocean_share:.0f} % of the ocean in "
                f"{coverage.span_s / 3600:.3g} h"
            )
        )
    figure.colorbar(image, ax=figure.axes, label="Visits", shrink=0.6)
