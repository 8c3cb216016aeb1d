"""A sweep's tables, curves and contour maps, and its error against its coverage."""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from seaglint.reports.charts import log_axis, plain
from seaglint.reports.page import COLOURS
from seaglint.reports.result import Plot, Table, relabel
from seaglint.scenarios.writer import spelt
from seaglint.simulator.constants import Array
from seaglint.validation.trade.ranking import interval_m, margin_m
from seaglint.validation.trade.sweep import Axis

FIGURES = {
    "bias_m": "Bias",
    "std_m": "Scatter",
    "rms_m": "Rms",
    "std_10km_m": "Scatter over 10 km",
    "rms_10km_m": "Rms over 10 km",
    "std_100km_m": "Scatter over 100 km",
    "rms_100km_m": "Rms over 100 km",
}
_MOST_PRINTED = 40


def sweep_tables(axes: Sequence[Axis], rows: list[dict[str, Any]], figure: str) -> list[Table]:
    settings = {axis.key: axis.key for axis in axes}
    headings = dict(settings)
    for name, label in FIGURES.items():
        if "10km" not in name or name == figure:
            headings[name] = f"{label} (m)"
        if name == figure:
            headings["margin_m"] = "±"
    headings |= {"samples_per_day": "Samples a day", "rejected_percent": "Left out (%)", "mark": "Unbeaten"}
    shown = [
        row
        | {key: spelt(row[key]) for key in settings}
        | {
            "margin_m": margin_m(row, figure),
            "rejected_percent": round(100 * row["rejected_share"], 1),
            "mark": "yes" if row["is_unbeaten"] else "",
        }
        for row in rows
    ]
    note = (
        "± is half of the 95 % interval. Left out are failures, poor fits and outliers. A design is unbeaten if no "
        f"other is clearly better in {FIGURES[figure].lower()} or in samples a day, and no worse in the other."
    )
    followed = [row for row in shown if row["also_changed"]]
    return [
        Table("Total height error", relabel(shown, headings), note, printed=len(rows) <= _MOST_PRINTED),
        Table("Settings that follow each point", relabel(followed, settings | {"also_changed": "Also changed"})),
    ]


def sweep_plots(axes: Sequence[Axis], rows: list[dict[str, Any]], figure: str, target_m: float | None) -> list[Plot]:
    caption = "Error against coverage, with 95 % intervals. No other design beats a filled one on both."
    coverage = Plot(caption, partial(_draw_coverage, axes, rows, figure, target_m), 4.4)
    return [*_error_plots(axes, rows, figure, target_m), coverage]


def _draw_coverage(
    axes: Sequence[Axis], rows: list[dict[str, Any]], name: str, target_m: float | None, figure: Any
) -> None:
    plot = figure.subplots()
    rows = [row for row in rows if math.isfinite(row[name]) and row["samples_per_day"] > 0]
    for is_unbeaten, colour, label in ((False, "#888888", "Beaten"), (True, COLOURS[0], "Unbeaten")):
        chosen = [row for row in rows if row["is_unbeaten"] == is_unbeaten]
        if chosen:
            plot.errorbar(
                [row["samples_per_day"] for row in chosen],
                [row[name] for row in chosen],
                np.abs([np.subtract(interval_m(row, name), row[name]) for row in chosen]).T,
                fmt="o",
                color=colour,
                markerfacecolor=colour if is_unbeaten else "white",
                elinewidth=0.8,
                capsize=2,
                label=label,
            )
    if target_m is not None:
        plot.axhline(target_m, color="black", linestyle="--", linewidth=1, label="Target")
    plot.set(xlabel="Samples a day", ylabel=f"{FIGURES[name]} (m)")
    plot.set_xlim(0, 1.25 * max((row["samples_per_day"] for row in rows), default=1))
    plot.set_ylim(bottom=0)
    plot.xaxis.set_major_formatter("{x:,.0f}")
    _label_designs(plot, axes, rows, name)
    plot.set_title(plain("Labels: " + ", ".join(axis.key for axis in axes)), loc="left", fontsize=9)
    figure.legend(loc="outside right upper")


def _label_designs(plot: Any, axes: Sequence[Axis], rows: list[dict[str, Any]], name: str) -> None:
    """Each on whichever side has room, with the unbeaten designs first. Lengths are shares of the axes."""
    rows = sorted(rows, key=lambda row: not row["is_unbeaten"])
    points = [(row["samples_per_day"], row[name]) for row in rows]
    places = [np.divide(point, (plot.get_xlim()[1], plot.get_ylim()[1])) for point in points]
    taken = [(x - 0.005, x + 0.005, y) for x, y in places]
    for row, point, (x, y) in zip(rows, points, places, strict=True):
        text = plain(", ".join(spelt(row[axis.key]) for axis in axes))
        width = 0.007 * len(text)
        for left, offset, align in ((x + 0.01, 6, "left"), (x - 0.01 - width, -6, "right")):
            if not any(left < end and left + width > start and abs(y - other) < 0.03 for start, end, other in taken):
                taken.append((left, left + width, y))
                colour = COLOURS[0] if row["is_unbeaten"] else "#666666"
                style = {"textcoords": "offset points", "ha": align, "va": "center", "fontsize": 8, "color": colour}
                plot.annotate(text, point, (offset, 0), **style)
                break


def _error_plots(axes: Sequence[Axis], rows: list[dict[str, Any]], figure: str, target_m: float | None) -> list[Plot]:
    grids = {
        name: np.reshape([row[name] for row in rows], [len(axis.values) for axis in axes])
        for name in rows[0]
        if name.endswith("_m")
    }
    if len(axes) == 1:
        return [Plot("Height error, with 95 % intervals.", partial(_draw_curves, axes[0], grids, figure, target_m))]
    plots = []
    label = f"{FIGURES[figure]} (m)"
    for first, second in list(itertools.combinations(range(len(axes)), 2))[:6]:
        others = tuple(index for index in range(len(axes)) if index not in (first, second))
        best = np.fmin.reduce(grids[figure], axis=others) if others else grids[figure]
        caption = f"{FIGURES[figure]} against two settings" + (", at the best values of the others." if others else ".")
        plots.append(Plot(caption, partial(_draw_pair, axes[first], axes[second], best, label, target_m)))
    return plots


def _places(axis: Axis, on: Any) -> Array:
    """Where the values lie on a plot's axis, which is labelled here."""
    on.set_label_text(plain(axis.key + (f" ({axis.unit})" if axis.unit else "")))
    if axis.numbers is None:
        on.set_ticks(range(len(axis.values)), [plain(value) for value in axis.values])
    return np.array(axis.numbers or range(len(axis.values)), float)


def _spread_out(axis: Axis, on: Any) -> None:
    if (
        axis.numbers
        and axis.numbers[0] > 0
        and axis.numbers[-1] > 8 * axis.numbers[0]
        and not axis.unit.startswith("dB")
    ):
        log_axis(on)


def _draw_curves(axis: Axis, grids: dict[str, Array], chosen: str, target_m: float | None, figure: Any) -> None:
    plot = figure.subplots()
    x = _places(axis, plot.xaxis)
    for name, marker in zip(dict.fromkeys(("rms_m", "std_m", "std_100km_m", "bias_m", chosen)), "osd^v", strict=False):
        bars = np.abs([grids[name] - grids[name.replace("_m", f"_{end}_m")] for end in ("low", "high")])
        plot.errorbar(
            x,
            grids[name],
            bars,
            marker=marker,
            markersize=4,
            linestyle="-" if axis.numbers else "",
            capsize=2,
            label=FIGURES[name],
        )
    if target_m is not None:
        plot.axhline(target_m, color="black", linestyle="--", linewidth=1, label="Target")
    plot.set_ylabel("Height error (m)")
    _spread_out(axis, plot.xaxis)
    figure.legend(loc="outside right upper")


def _draw_pair(first: Axis, second: Axis, values_m: Array, label: str, target_m: float | None, figure: Any) -> None:
    mapped = (
        bool(first.numbers and second.numbers)
        and min(values_m.shape) > 1
        and np.isfinite(values_m).all()
        and np.ptp(values_m) > 0
    )
    curves, *maps = np.atleast_1d(figure.subplots(1, 1 + mapped))
    x = _places(first, curves.xaxis)
    for value, column in zip(second.values, values_m.T, strict=True):
        curves.plot(x, column, "o-", markersize=4, label=plain(value))
    if target_m is not None:
        curves.axhline(target_m, color="black", linestyle="--", linewidth=1)
    curves.set_ylabel(label)
    curves.legend(title=plain(second.key))
    _spread_out(first, curves.xaxis)
    for plot in maps:
        grid = _places(first, plot.xaxis), _places(second, plot.yaxis), values_m.T
        figure.colorbar(plot.contourf(*grid, levels=12), label=label)
        if target_m is not None and values_m.min() < target_m < values_m.max():
            plot.clabel(plot.contour(*grid, [target_m], colors=[COLOURS[1]]), fmt="target")
        _spread_out(first, plot.xaxis)
        _spread_out(second, plot.yaxis)
