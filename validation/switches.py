"""Each error source as the scenario keys that switch it off."""

from typing import Any

NOISE_OFF: dict[str, Any] = {"errors.thermal_noise": False, "errors.speckle": False}
CALM: dict[str, Any] = {"sea.wave_height": 0, "retrieval.wave_height": 0}
"""Waves are part of the sea and not of `[errors]`, so `only` leaves them on."""

SWITCHES: dict[str, dict[str, Any]] = {
    "thermal_noise": {"errors.thermal_noise": False},
    "speckle": {"errors.speckle": False},
    "quantisation": {"receiver.quantisation_bits": None},
    "receiver_orbit": {"errors.receiver_orbit": 0},
    "transmitter_orbit": {"errors.transmitter_orbit": 0},
    "reported_delay": {"errors.reported_delay": 0},
    "tracking_drift": {"errors.tracking_drift": 0},
    "attitude": {"errors.attitude": 0},
    "antenna": {"errors.antenna_gain": 0, "errors.antenna_beamwidth": 0.0},
    "wind": {"errors.wind_speed": 0, "errors.wind_direction": 0, "retrieval.wind_speed": None},
    "troposphere": {"errors.troposphere": False},
    "ionosphere": {"errors.ionosphere": False},
    "em_bias": {"errors.em_bias": False},
    "tides": {"errors.tides": False},
    "hardware_bias": {"errors.hardware_bias": 0, "retrieval.hardware_bias": 0},
    "multipath": {"errors.multipath": 0},
}


def only(*sources: str) -> dict[str, Any]:
    """Overrides that switch off every source but these."""
    return {key: value for name, switch in SWITCHES.items() if name not in sources for key, value in switch.items()}
