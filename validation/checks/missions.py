"""Published precisions of spaceborne missions, from Monte Carlo runs of the presets."""

from typing import Any

from seaglint.scenarios.errors import keeping_warnings
from seaglint.scenarios.loader import load_scenario
from seaglint.validation.checks.row import Row, at_most, exactly
from seaglint.validation.switches import only
from seaglint.validation.trade.sweep import Sweeper

_NOISE = only("thermal_noise", "speckle")
_EVEN_PATTERN = {"antenna.sidelobe_level": "0 dB", "receiver.max_incidence": "40 deg"}
_ONE_FREQUENCY = {"receiver.second_signal": None, "retrieval.ionosphere": "model"}


def _error(
    preset: str, overrides: dict[str, Any], figure: str = "std", samples: int = 4096, scale: float = 1.0
) -> tuple[float, float]:
    # An even pattern is no real antenna. It is used on purpose, to give every sample a paper's one gain.
    with keeping_warnings(hold_back=True):
        (row,) = Sweeper(load_scenario(preset, overrides), None, samples).rows([{}])
    return scale * row[f"{figure}_m"], scale * (row[f"{figure}_high_m"] - row[f"{figure}_low_m"]) / 3.92


def tds1_rows() -> list[Row]:
    clarizia = "Clarizia et al. 2016"
    fine = {"receiver.delay_spacing": "0.0125 chip", "receiver.delay_bins": 200, "receiver.specular_bin": 120}
    wide = (
        _NOISE
        | _EVEN_PATTERN
        | fine
        | {"receiver.bandwidth": "48 MHz", "antenna.peak_gain": "19 dBi", "receiver.window_surface": "egm96"}
    )
    return [
        Row(
            "TDS-1 at 9 dBi, LED: scatter from noise and bandwidth (m)",
            clarizia,
            (3.5, 7),
            *_error("tds1", _NOISE | _EVEN_PATTERN | {"antenna.peak_gain": "9 dBi"}),
            note="Without LED's bias.",
            cause="LED's bias changes with the edge's place between bins, which adds 2.7 m, and our noise figure is "
            "assumed.",
        ),
        Row(
            "TDS-1: height error from a 5 m orbit error (m)",
            clarizia,
            (3, 5),
            *_error("tds1", only("receiver_orbit") | {"retrieval.retracker": "model-fit"}, "rms", 16384),
            cause="We take 5 m as the 3-D rms, which leaves 2.9 m along any one line.",
        ),
        Row(
            "C/A at 48 MHz, 0.0125 chip and 19 dBi, LED (m)",
            "Cardellach et al., quoted by Clarizia et al. 2016",
            exactly(5),
            *_error("tds1", wide, samples=2048),
            note="On TDS-1's orbit.",
            cause="The orbit, wind and noise of that study are not known to us.",
        ),
        Row(
            "TDS-1: 1 s height residual, all errors (m)",
            "Mashburn et al. 2018",
            exactly(6.4),
            *_error("tds1", {"retrieval.retracker": "model-fit"}),
            note="With model-fit, above 5 dBi. It depends strongly on that limit.",
        ),
    ]


def cygnss_rows() -> list[Row]:
    """Their ranges are two-way, so ours are the height's error times 2 cos(incidence), near 30°."""
    source = "Li et al. 2020"
    two_way = 1.75
    best = _NOISE | {
        "retrieval.retracker": "model-fit",
        "retrieval.min_gain": "13 dBi",
        "receiver.delay_spacing": "0.0638 chip",
        "receiver.delay_bins": 68,
    }
    note = "With model-fit on one-sample bins, above 13 dBi."
    return [
        Row(
            "CYGNSS raw IF: best 1 s ranging, GPS (m)",
            source,
            exactly(3.9),
            *_error("cygnss", best, scale=two_way),
            note=note,
        ),
        Row(
            "CYGNSS raw IF: best 1 s ranging, Galileo (m)",
            source,
            exactly(2.5),
            *_error("cygnss", best | {"receiver.signal": "galileo-e1", "transmitters.eirp": None}, scale=two_way),
            note=note,
        ),
        Row(
            "CYGNSS: ranging scatter between tracks (m)",
            source,
            exactly(3.0),
            *_error(
                "cygnss",
                {"retrieval.retracker": "model-fit", "retrieval.min_gain": "13 dBi"},
                "std_100km",
                scale=two_way,
            ),
            note="All errors, over 100 km, with the assumed 3 m orbit error.",
        ),
    ]


def interferometric_rows() -> list[Row]:
    camps = "Camps et al. 2017"
    swath = {"receiver.max_incidence": "18 deg", "duration": "4 h"}
    stronger = {"sea.wind_speed": "15 m/s", "transmitters.eirp": "30 dBW", "transmitters.second_eirp": "28.06 dBW"}
    note = "Over 100 km, which is assumed, as is most of the instrument."
    precision = [
        _error("geros", _NOISE | _ONE_FREQUENCY | {"transmitters.intermodulation": counted}, samples=2048)
        for counted in (False, True)
    ]
    ratio = precision[0][0] / precision[1][0]
    return [
        Row(
            "GEROS at 10 m/s in a 250 km swath: rms (m)",
            camps,
            at_most(0.5),
            *_error("geros", swath | {"sea.wind_speed": "10 m/s"}, "rms_100km", 2048),
            note=note,
        ),
        Row(
            "GEROS at 15 m/s with 3 dB more power: rms (m)",
            camps,
            at_most(0.5),
            *_error("geros", swath | stronger, "rms_100km", 2048),
            note=note,
        ),
        Row(
            "PARIS-IoD: total error over 100 km (m)",
            "ESA",
            (0.17, 0.20),
            *_error("paris-iod", {}, "rms_100km", 2048),
            cause="The noise of measuring the ionosphere over 100 km only, with an assumed noise figure and "
            "transmitted power.",
        ),
        Row(
            "Interferometric precision without the intermodulation product, over that with it",
            "Li et al. 2016",
            (1.5, 1.7),
            ratio,
            ratio * sum((error / value) ** 2 for value, error in precision) ** 0.5,
            note="For GEROS at L1.",
            cause="It depends on the product's power and modulation, on the bandwidth and on the retracker, all "
            "assumed here.",
        ),
    ]
