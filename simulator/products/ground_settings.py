"""The part of a scenario that L1 carries to the ground segment."""

import math

import tomli_w

from seaglint.scenarios import keys
from seaglint.scenarios.schema import Scenario
from seaglint.scenarios.writer import resolved_values
from seaglint.simulator.instrument.mounting import second_pattern_of


def is_ground_setting(key: str) -> bool:
    """Whether L1 carries this key. None of them reveals truth, and none names a file."""
    shared = key.startswith(("receiver.", "antenna.", "retrieval.")) and not key.endswith("file")
    return shared or key in ("transmitters.intermodulation", "numerics.refinement")


def ground_settings_toml(scenario: Scenario) -> str:
    values = {key: value for key, value in resolved_values(scenario).items() if is_ground_setting(key)}
    values.setdefault("retrieval.slopes", scenario.sea.slopes)
    if scenario.receiver.second_signal and not scenario.antenna.pattern_file:
        second_gain, _ = second_pattern_of(scenario)
        values.setdefault("antenna.second_peak_gain", f"{10 * math.log10(second_gain):.8g} dBi")
    return tomli_w.dumps(keys.nest(values))
