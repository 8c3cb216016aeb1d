"""The three campaigns that Seaglint reproduces end to end."""

from collections.abc import Callable
from typing import Any

import numpy as np

from seaglint.scenarios.loader import load_scenario
from seaglint.simulator.instrument.signals import CA_CHIP_M
from seaglint.validation.checks.row import Row, exactly, mean_and_error
from seaglint.validation.experiment import heights_and_truth
from seaglint.validation.planning import plan_run
from seaglint.validation.studies import flight_profile, map_agreement
from seaglint.validation.studies.calval import pass_row, simulate_campaign

_MAP_SEEDS = 3
_FLIGHT_SEEDS = 4
_GLIDER_SEEDS = 20


def map_rows() -> list[Row]:
    rows = []
    source = "Clarizia et al. 2016"
    cause = "The paper's error in the reported delay is left out."
    for publication, published in map_agreement.CLARIZIA.items():
        preset = publication.replace("clarizia", "tds1")
        place = publication.removeprefix("clarizia-").replace("-", " ").title()
        scenarios = [load_scenario(preset, {"seed": seed + 1}) for seed in range(_MAP_SEEDS)]
        studies = [
            map_agreement.study_map(map_agreement.mapper_of(scenario), map_agreement.campaign_heights(scenario))
            for scenario in scenarios
        ]
        summaries = [study.summary() for study in studies]
        ours = {name: np.array([summary[name] for summary in summaries]) for name in published._fields}
        delay_m = map_agreement.delay_that_gives(
            map_agreement.against_track_delay(studies[0], 1), "rms_m", published.rms_m
        )
        rows += [
            Row(f"{place}: map rms (m)", source, exactly(published.rms_m), *mean_and_error(ours["rms_m"]), cause=cause),
            Row(
                f"{place}: outliers (%)",
                source,
                exactly(100 * published.outlier_share),
                *mean_and_error(100 * ours["outlier_share"]),
                cause=cause,
            ),
            Row(
                f"{place}: bias (m)",
                source,
                exactly(published.bias_m),
                *mean_and_error(ours["bias_m"]),
                cause="Ours is LED's bias less the uncorrected media. The real receiver's own delay is unknown.",
            ),
            Row(f"{place}: tracks", source, exactly(published.tracks), *mean_and_error(ours["tracks"]), fitted=True),
            Row(
                f"{place}: error of the reported delay (chip)",
                source,
                (0.25, 0.5),
                delay_m / CA_CHIP_M,
                fitted=True,
                cause="Theirs is a bound. At that size, most tracks would be outliers.",
                note="The rms on each track that gives their map rms.",
            ),
        ]
    return rows


def flight_rows() -> list[Row]:
    studies = []
    source = "Ruffini et al. 2003"
    for seed in range(_FLIGHT_SEEDS):
        scenario = load_scenario("eddy", {"seed": seed + 1})
        plan = plan_run(scenario)
        l2, truth = heights_and_truth(scenario, plan)
        studies.append(flight_profile.study_flight(scenario, plan, l2, truth["ssh"]))
    lapses_m = [np.mean([row["lapse_rms_m"] for row in study.satellites]) for study in studies]
    cause = (
        "The wind averages 11 m/s where the retrieval assumes 10, and the paper does not say how its hardware bias "
        "was set."
    )
    return [
        Row(
            "Eddy: 1 s lapse rms (m)",
            source,
            (2.7, 3.5),
            *mean_and_error(np.array(lapses_m)),
            cause="The preset has no multipath from the airframe, and its antennas are assumed.",
        ),
        Row(
            "Eddy: height bias over 20 km (cm)",
            source,
            exactly(100 * flight_profile.RUFFINI_BIAS_M),
            *mean_and_error([100 * study.error.bias for study in studies]),
            cause=cause,
        ),
        Row(
            "Eddy: height rms over 20 km (cm)",
            source,
            exactly(100 * flight_profile.RUFFINI_RMS_M),
            *mean_and_error([100 * study.error.rms for study in studies]),
            cause=cause,
        ),
    ]


def glider_rows() -> list[Row]:
    campaigns: list[list[dict[str, Any]]] = []
    for seed in range(_GLIDER_SEEDS):
        comparison, altimeters = simulate_campaign(load_scenario("north-sea", {"seed": seed + 1}))
        campaigns.append(
            [pass_row(comparison, overpass) for overpass in comparison.overpasses(altimeters) if overpass.platform]
        )

    def over(
        mission: str, reduce: Callable[[Any], Any], value: Callable[[dict[str, Any]], float]
    ) -> tuple[float, float]:
        values = [[value(row) for row in rows if row["mission"].startswith(mission)] for rows in campaigns]
        return mean_and_error([reduce(of_one) for of_one in values if of_one])

    def millimetres(name: str) -> Callable[[dict[str, Any]], float]:
        return lambda row: float(1e3 * row[name])

    source = "Penna et al."
    waves = over(
        "jason",
        lambda cm: np.sqrt(np.mean(np.square(cm))),
        lambda row: 100 * (row["altimeter_wave_height_m"] - row["platform_wave_height_m"]),
    )
    return [
        Row(
            "Jason: 20 Hz scatter (mm)",
            source,
            (62, 82),
            *over("jason", np.mean, millimetres("scatter_m")),
            fitted=True,
        ),
        Row(
            "CryoSat-2: 20 Hz scatter (mm)",
            source,
            (41, 42),
            *over("cryosat", np.mean, millimetres("scatter_m")),
            fitted=True,
        ),
        Row("Lowest bias of a pass (mm)", source, exactly(-40), *over("", np.min, millimetres("bias_m")), fitted=True),
        Row("Highest bias of a pass (mm)", source, exactly(18), *over("", np.max, millimetres("bias_m")), fitted=True),
        Row(
            "Precision of the glider's heights (mm)",
            source,
            exactly(20),
            1e3 * comparison.glider.position_error_m,
            fitted=True,
            note="An input.",
        ),
        Row(
            "Jason: wet delay difference (mm)",
            source,
            (-15, -10),
            *over("jason", np.mean, millimetres("wet_delay_difference_m")),
            fitted=True,
        ),
        Row(
            "Jason: wave height rms difference (cm)",
            source,
            (2, 6),
            *waves,
            cause="Two minutes of a Gaussian sea give its wave height only to about 12 %. Theirs is from four "
            "passes, on lower seas.",
        ),
    ]
