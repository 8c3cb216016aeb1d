"""`seaglint sweep`: the height error against any settings."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from seaglint.reports.budget import source_name
from seaglint.reports.page import assumptions_table, publish
from seaglint.reports.result import Result, Table, metres, relabel
from seaglint.reports.sweep import FIGURES, sweep_plots
from seaglint.retrieval.retrackers.registry import RetrackerLike
from seaglint.scenarios import units
from seaglint.scenarios.errors import SeaglintError, suggest
from seaglint.scenarios.loader import ScenarioLike, load_scenario
from seaglint.scenarios.outputs import PathLike, write_csv
from seaglint.scenarios.writer import scenario_toml
from seaglint.simulator.products.product import Product, Variable
from seaglint.simulator.products.variables import DECIBEL, UDUNITS
from seaglint.validation.trade.budget import error_budget
from seaglint.validation.trade.sweep import DEFAULT_SAMPLES, Axis, Sweeper, axis_of


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Sequence[Any]],
    out: PathLike | None = None,
    *,
    target: str | None = None,
    metric: str = "rms",
    retracker: RetrackerLike | None = None,
    samples: int | None = None,
) -> Result:
    """The total error for every combination of `vary`, which maps dotted keys to values spelt as in a file.

    `target`, such as "0.5 m", is held against `metric`: "rms" or "std", with "_10km" or "_100km" for an average.
    """
    scenario, figure = load_scenario(scenario), f"{metric}_m"
    metrics = [name.removesuffix("_m") for name in FIGURES if name != "bias_m"]
    if metric not in metrics:
        raise SeaglintError(f"{metric} is not a metric. {suggest(metric, metrics)}")
    if not vary:
        raise SeaglintError("The sweep varies nothing. Name a key and its values.")
    try:
        target_m = None if target is None else units.parse_quantity(target, units.LENGTH)
    except ValueError as error:
        raise SeaglintError(f"The target {error}") from None
    axes = [axis_of(key, values) for key, values in vary.items()]
    sweeper = Sweeper(scenario, retracker, DEFAULT_SAMPLES if samples is None else samples)
    rows = sweeper.grid(axes)
    known = [row for row in rows if np.isfinite(row[figure])]
    if not known:
        raise SeaglintError(
            f"No point of the sweep has a {metric}: samples fail, or the tracks are too short. Try `seaglint run`."
        )
    best, worst = min(known, key=lambda row: row[figure]), max(known, key=lambda row: row[figure])
    conclusions = [
        f"The {FIGURES[figure].lower()} runs from {metres(best[figure])} at {_point_text(axes, best)} to "
        f"{metres(worst[figure])} at {_point_text(axes, worst)}."
    ]
    if (weak_share := max(row["weak_share"] for row in rows)) > 0.05:
        conclusions.append(
            f"Up to {100 * weak_share:.0f} % of a point's samples are ones that a run would flag for low gain or SNR. "
            "They are counted, so that every point has the same reflections."
        )
    summary: dict[str, Any] = {"scenario": scenario.name, "seed": scenario.seed, "metric": metric, "rows": rows}
    if target_m is not None:
        sentence, summary["target"] = _against_target(sweeper, axes, known, figure, target_m)
        conclusions.insert(0, sentence)
    headings = {axis.key: axis.key for axis in axes} | {
        name: f"{label} (m)" for name, label in FIGURES.items() if "10km" not in name or name == figure
    }
    spelt = [row | {axis.key: str(row[axis.key]) for axis in axes} for row in rows]
    tables = [
        Table("Total height error", relabel(spelt, headings), printed=len(rows) <= 40),
        assumptions_table(scenario),
    ]
    result = Result(f"{scenario.name}: sweep", conclusions, summary, tables, sweep_plots(axes, rows, figure, target_m))

    def write(folder: Path) -> None:
        write_csv(folder / "sweep.csv", rows)
        _product(axes, rows, scenario_toml(scenario)).write(folder / "sweep.nc", {})

    return publish(result, out, write)


def _point_text(axes: Sequence[Axis], row: Mapping[str, Any]) -> str:
    return ", ".join(f"{axis.key} = {row[axis.key]}" for axis in axes)


def _against_target(
    sweeper: Sweeper, axes: Sequence[Axis], rows: list[dict[str, Any]], figure: str, target_m: float
) -> tuple[str, dict[str, Any]]:
    goal, meeting = f"{metres(target_m)} ({FIGURES[figure].lower()})", [row for row in rows if row[figure] <= target_m]
    found: dict[str, Any] = {"target_m": target_m, "met": bool(meeting)}
    if not meeting:
        best = min(rows, key=lambda row: row[figure])
        point = {axis.key: best[axis.key] for axis in axes}
        limit = error_budget(load_scenario(sweeper.scenario, point), sweeper.segments(point), sweeper.retracker).ranked(
            figure
        )[0]
        sentence = (
            f"No value meets {goal}. At the best, {_point_text(axes, best)}, {source_name(limit['source'])} prevents "
            f"it most, with {metres(limit[figure])} of {metres(best[figure])}."
        )
        return sentence, found | {"limited_by": limit["source"]}
    found["points"] = [{axis.key: row[axis.key] for axis in axes} for row in meeting]
    if len(meeting) == len(rows):
        return f"Every value meets {goal}.", found
    axis = axes[0]
    if len(axes) > 1 or axis.numbers is None:
        hardest = max(meeting, key=lambda row: row[figure])
        return (
            f"{len(meeting)} of {len(rows)} points meet {goal}; the nearest to it is {_point_text(axes, hardest)}.",
            found,
        )
    numbers, met = (
        [axis.numbers[axis.values.index(row[axis.key])] for row in rows],
        [row[figure] <= target_m for row in rows],
    )
    flip = next(index for index in range(len(rows) - 1) if met[index] != met[index + 1])
    meets, misses = (numbers[flip], numbers[flip + 1]) if met[flip] else (numbers[flip + 1], numbers[flip])
    value = sweeper.crossing(axis, meets, misses, figure, target_m)
    again = " The curve crosses the target again further up." if len(set(met[flip + 1 :])) > 1 else ""
    return f"{axis.key} meets {goal} at {value} or {'less' if met[flip] else 'more'}.{again}", found | {"value": value}


def _product(axes: Sequence[Axis], rows: list[dict[str, Any]], scenario_text: str) -> Product:
    dims, shape = tuple(axis.key.replace(".", "_") for axis in axes), [len(axis.values) for axis in axes]
    variables, fixed = {}, {}
    for name, axis in zip(dims, axes, strict=True):
        unit = UDUNITS.get(axis.unit, axis.unit)
        more = {} if axis.numbers else {"comment": "Indexes " + " | ".join(map(str, axis.values))}
        variables[name], fixed[name] = (
            Variable(unit, axis.key, "f8", (name,), more),
            np.array(axis.numbers or range(len(axis.values)), float),
        )
    for name in rows[0]:
        if name not in {axis.key for axis in axes}:
            unit = {"m": "m", "db": DECIBEL}.get(name.rpartition("_")[2], "1")
            variables[name], fixed[name] = (
                Variable(unit, name.replace("_", " "), "f8", dims),
                np.reshape([row[name] for row in rows], shape),
            )
    return Product("sweep", "Height error against settings", variables, {"scenario": scenario_text}, fixed)
