"""A budget in words, as a table and as charts."""

from typing import Any

import numpy as np

from seaglint.reports.charts import log_axis, plain
from seaglint.reports.page import COLOURS
from seaglint.reports.result import Plot, Table, metres, relabel
from seaglint.validation.trade.budget import Budget

_NAMES = {
    "retracker": "the retracker's own offset",
    "bandwidth": "the limited bandwidth",
    "receiver_orbit": "the receiver's orbit",
    "transmitter_orbit": "the transmitters' orbits",
    "reported_delay": "the reported delay",
    "attitude": "attitude knowledge",
    "antenna": "antenna knowledge",
    "wind": "wind knowledge",
    "troposphere": "the troposphere",
    "ionosphere": "the ionosphere",
    "em_bias": "the electromagnetic bias",
    "hardware_bias": "the hardware bias",
    "second_frequency": "the noise of measuring the ionosphere",
}
_HEADINGS = {
    "source": "Source",
    "bias_m": "Bias (m)",
    "std_m": "Scatter (m)",
    "interval": "± (95 %)",
    "rms_m": "Rms (m)",
    "expected_std_m": "Expected scatter (m)",
    "std_10km_m": "Scatter, 10 km (m)",
    "std_100km_m": "Scatter, 100 km (m)",
}
_NEGLIGIBLE_M = 5e-4


def source_name(source: str) -> str:
    return _NAMES.get(source, source.replace("_", " "))


def what_limits(budget: Budget) -> str:
    total, name = budget.row("total"), f"{budget.scenario.name} with {budget.retracker}"
    first = budget.ranked("std_m")[0]
    text = (
        f"{name}: one sample scatters by {metres(total['std_m'])}, limited by {source_name(first['source'])} "
        f"({metres(first['std_m'])})."
    )
    if np.isfinite(total["std_100km_m"]):
        first = budget.ranked("std_100km_m")[0]
        text += (
            f" Over 100 km the scatter is {metres(total['std_100km_m'])}, limited by {source_name(first['source'])} "
            f"({metres(first['std_100km_m'])})."
        )
    if total["bias_low_m"] * total["bias_high_m"] > 0 and abs(total["bias_m"]) > 0.1 * total["std_m"]:
        text += (
            f" The bias of {metres(total['bias_m'])} comes mostly from "
            f"{source_name(budget.ranked('bias_m')[0]['source'])}."
        )
    return text


def bound_sentence(budget: Budget) -> str:
    return (
        f"Noise alone gives {metres(budget.noise_m)} a sample, against a Cramér-Rao bound of "
        f"{metres(budget.bound_m)}, at a median gain of {budget.gain_dbi:.1f} dBi. Failures and outliers, "
        f"{100 * budget.rejected_share:.1f} % of samples, are left out; the {100 * budget.weak_share:.1f} % that a "
        "run would flag as weak are counted."
    )


def budget_summary(budget: Budget) -> dict[str, Any]:
    names = "retracker", "bound_m", "noise_m", "rejected_share", "weak_share", "gain_dbi", "snr_db", "rows"
    segments = budget.averager.segments
    header = {
        "scenario": budget.scenario.name,
        "seed": budget.scenario.seed,
        "samples": len(segments.samples),
        "segments": segments.count,
    }
    return header | {name: getattr(budget, name) for name in names}


def budget_table(budget: Budget, printed: bool) -> Table:
    rows = [
        row | {"interval": (row["std_high_m"] - row["std_low_m"]) / 2}
        for row in budget.rows
        if row["source"] in budget.terms
    ]
    note = (
        "Sources that are off are left out. Interaction is what the sources do not add up to, in quadrature; a "
        "negative scatter means that they overstate the total. Expected values come from the geometry alone."
    )
    return Table(f"Budget of {budget.scenario.name} with {budget.retracker}", relabel(rows, _HEADINGS), note, printed)


def budget_plot(budget: Budget) -> Plot:
    rows = [row for row in budget.ranked("rms_m")[::-1] if row["rms_m"] > _NEGLIGIBLE_M] + [budget.row("total")]

    def draw(figure: Any) -> None:
        scatter, bias = figure.subplots(1, 2, sharey=True, width_ratios=[2, 1])
        places = np.arange(len(rows))
        for axes, name, offset, colour, label in (
            (scatter, "std", 0.2, COLOURS[0], "One sample"),
            (scatter, "std_100km", -0.2, COLOURS[4], "Over 100 km"),
            (bias, "bias", 0.0, COLOURS[1], ""),
        ):
            value, low, high = (np.array([row[f"{name}{end}_m"] for row in rows]) for end in ("", "_low", "_high"))
            axes.barh(
                places + offset,
                value,
                0.4,
                color=colour,
                label=label,
                xerr=np.abs([value - low, high - value]),
                error_kw={"linewidth": 0.8},
            )
        scatter.plot(
            [row["expected_std_m"] for row in rows], places + 0.2, "kd", markersize=4, label="Expected from geometry"
        )
        scatter.set_yticks(places, [row["source"].replace("_", " ") for row in rows])
        scatter.set(xlabel="Scatter (m)", title=plain(f"{budget.scenario.name} with {budget.retracker}"))
        scatter.legend(loc="lower right")
        bias.set(xlabel="Bias (m)")

    return Plot("Height error by source, with 95 % intervals.", draw, 1.5 + 0.28 * len(rows))


def draw_averaging(axes: Any, budget: Budget, source: str, **style: Any) -> None:
    segments = budget.averager.segments
    if np.isfinite(segments.step_m):
        lengths_m = np.geomspace(segments.step_m, segments.length_m, 14)
        scatter_m = np.array([budget.averager.figures(budget.terms[source], length_m)[1][0] for length_m in lengths_m])
        if np.all(scatter_m > 0):
            axes.plot(lengths_m / 1e3, scatter_m, **style)


def finish_averaging(figure: Any, axes: Any) -> None:
    axes.set(xlabel="Averaging length along the track (km)", ylabel="Height scatter (m)")
    if axes.lines:
        log_axis(axes.xaxis)
        log_axis(axes.yaxis)
        figure.legend(loc="outside right upper")


def averaging_plot(budget: Budget) -> Plot:
    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for row in budget.ranked("std_m")[:6]:
            if row["std_m"] > _NEGLIGIBLE_M:
                draw_averaging(axes, budget, row["source"], label=row["source"].replace("_", " "))
        draw_averaging(axes, budget, "total", label="total", color="black", linewidth=2.2)
        finish_averaging(figure, axes)

    return Plot("Noise averages down along a track. Errors that last through a pass do not.", draw)
