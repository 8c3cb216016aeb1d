"""What the report of an airborne run adds."""

from typing import Any

import numpy as np

from seaglint.reports.page import COLOURS
from seaglint.reports.result import Plot, Result, Table, metres, relabel
from seaglint.scenarios.schema import Scenario
from seaglint.simulator.constants import Array
from seaglint.validation.studies import flight_profile
from seaglint.validation.studies.flight_profile import FlightStudy, ground_truth


def flight_result(scenario: Scenario, study: FlightStudy) -> Result:
    length = f"{scenario.retrieval.filter_length_m / 1e3:g} km"
    lapses_m = [row["lapse_rms_m"] for row in study.satellites if np.isfinite(row["lapse_rms_m"])] or [np.nan]
    figures: list[dict[str, Any]] = [
        {"Figure": "Lapse rms in one sample (m)", "Ours": f"{min(lapses_m):.2f} to {max(lapses_m):.2f}"},
        {"Figure": f"Height bias over {length} (cm)", "Ours": f"{100 * study.error.bias:.1f}"},
        {"Figure": f"Height rms over {length} (cm)", "Ours": f"{100 * study.error.rms:.1f}"},
    ]
    headings = {"prn": "PRN", "elevation_deg": "Elevation (°)", "lapse_rms_m": "Complete track (m)"}
    headings |= {"beginning_rms_m": "First fifth (m)", "height_bias_m": "Height bias (m)"}
    tables = [
        Table("The flight", figures, printed=True),
        Table("Lapse rms by satellite", relabel(study.satellites, headings)),
    ]
    summary = {
        "satellites": study.satellites,
        "profile_bias_m": study.error.bias,
        "profile_rms_m": study.error.rms,
        "hardware_bias_m": study.bias.bias_m if study.bias.is_separable else None,
        "hardware_bias_uncertainty_m": study.bias.uncertainty_m,
    }
    if scenario.publication == "ruffini-2003":
        for row, value in zip(
            figures,
            ("2.7 to 3.5", f"{100 * flight_profile.RUFFINI_BIAS_M:.1f}", f"{100 * flight_profile.RUFFINI_RMS_M:.1f}"),
            strict=True,
        ):
            row["Ruffini et al. 2003"] = value
        published = [
            {"PRN": prn, "Complete track (m)": whole, "Beginning (m)": early}
            for prn, (whole, early) in flight_profile.RUFFINI_LAPSE_RMS_M.items()
        ]
        tables.append(
            Table(
                "Table 1 of Ruffini et al. 2003",
                published,
                "Our satellites are nominal ones, so the PRNs do not correspond.",
            )
        )
        if scenario.platform.waypoints_deg:
            summary["flying_higher"] = higher = flight_profile.flying_higher(scenario)
            headings = {"altitude_km": "Altitude (km)", "lapse_scatter_m": "Lapse scatter (m)"}
            headings |= {
                "wind_bias_m": "Height bias of 13 m/s taken for 10 m/s (m)",
                "led_bias_m": "Height bias of LED (m)",
            }
            tables.append(Table("Flying higher", relabel(higher, headings), "From the first 200 s of the same route."))
    conclusions = [
        f"Filtered over {length}, the satellites' combined profile has a bias of {metres(study.error.bias)} and an "
        f"rms error of {metres(study.error.rms)}.",
        _bias_sentence(study),
    ]
    caption = (
        f"Heights filtered over {length} ({study.window_s:.0f} s), as in Figure 3 of Ruffini et al. The band is one "
        "standard error of noise."
    )
    return Result(
        "",
        conclusions,
        summary,
        tables,
        [Plot(caption, lambda figure: _draw_profile(figure, study, ground_truth(scenario, study)))],
    )


def _bias_sentence(study: FlightStudy) -> str:
    if not study.bias.is_separable:
        return "The satellites' elevations cannot separate a hardware bias from the height."
    return (
        f"A joint solution puts the remaining hardware bias at {metres(study.bias.bias_m)} ± "
        f"{metres(study.bias.uncertainty_m)}. Solving for it makes the mean height {study.bias.dilution:.1f} times "
        "noisier."
    )


def _draw_profile(figure: Any, study: FlightStudy, others: dict[str, tuple[Array, Array]]) -> None:
    axes = figure.subplots()
    steps = np.diff(study.latitude_deg)
    along_meridian = np.mean(steps > 0) > 0.98 or np.mean(steps < 0) > 0.98 if len(steps) else False
    x = study.latitude_deg if along_meridian else np.arange(len(study.latitude_deg))
    for (prn, height_m), colour in zip(
        study.profiles_m.items(), (COLOURS[0], COLOURS[5], COLOURS[3], COLOURS[4]) * 16, strict=False
    ):
        axes.plot(x, height_m, color=colour, linewidth=0.6, label=f"PRN {prn}")
    axes.fill_between(
        x, study.combined_m - study.noise_m, study.combined_m + study.noise_m, color=COLOURS[1], alpha=0.2, linewidth=0
    )
    axes.plot(x, study.combined_m, color=COLOURS[1], linewidth=2, label="Combined")
    axes.plot(x, study.true_m, color="black", label="Truth")
    axes.plot(x, study.reference_m, "--", color=COLOURS[2], label="Reference surface")
    axes.set(xlabel="Latitude (° N)" if along_meridian else "Sample time (index)", ylabel="Sea surface height (m)")
    for (name, (latitude_deg, height_m)), marker in zip(others.items() if along_meridian else (), "ox^v", strict=False):
        axes.plot(
            latitude_deg,
            height_m,
            "D" if name == "Buoy" else marker,
            color="black",
            markersize=5,
            markerfacecolor="white",
            label=name,
        )
    figure.legend(loc="outside right upper")
