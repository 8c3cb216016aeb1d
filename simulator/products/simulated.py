"""The L1 and truth products of a scenario."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import tomli_w

from seaglint.scenarios import keys
from seaglint.scenarios.schema import Scenario
from seaglint.scenarios.writer import resolved_values, scenario_toml
from seaglint.simulator.instrument.correlator import correlators_of
from seaglint.simulator.instrument.mounting import pattern_of, second_pattern_of
from seaglint.simulator.machinery.compiled import slices
from seaglint.simulator.machinery.execution import map_chunks
from seaglint.simulator.products.product import Product
from seaglint.simulator.products.variables import L1_VARIABLES, TRUTH_VARIABLES
from seaglint.simulator.survey.samples import Plan, Samples

Result = TypeVar("Result")

_BINS_AT_ONCE = 2**19
_MOST_SAMPLES_AT_ONCE = 8192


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


def l1_product(scenario: Scenario) -> Product:
    correlator, pattern = correlators_of(scenario)[0], pattern_of(scenario)[1]
    fixed = {"delay": correlator.delay_m, "doppler": correlator.doppler_hz}
    if pattern.table.size:
        fixed["antenna_pattern"] = pattern.table
        if scenario.receiver.second_signal:
            fixed["second_antenna_pattern"] = second_pattern_of(scenario)[1].table
    more = {"source": "simulated", "mission": scenario.name, "settings": ground_settings_toml(scenario)}
    return Product("L1", "Simulated GNSS-R delay-Doppler maps", L1_VARIABLES, more, fixed)


def truth_product(scenario: Scenario) -> Product:
    more = {"source": "simulated", "scenario": scenario_toml(scenario), "seed": scenario.seed}
    fixed = {"delay": correlators_of(scenario)[0].delay_m}
    return Product("truth", "The truth behind a simulated GNSS-R product", TRUTH_VARIABLES, more, fixed)


def bytes_a_sample(scenario: Scenario) -> int:
    """Of L1, truth and L2 together, roughly."""
    correlators = correlators_of(scenario)
    return 600 + 4 * (len(correlators) * math.prod(correlators[0].shape) + 2 * scenario.receiver.delay_bins)


def rows_at_once(bins: int) -> int:
    return min(max(_BINS_AT_ONCE // bins, 16), _MOST_SAMPLES_AT_ONCE)


def over_plan(work: Callable[[Samples], Result], scenario: Scenario, plan: Plan, label: str) -> Iterator[Result]:
    """`work` on each chunk of the plan's samples, in order."""
    rows = rows_at_once(math.prod(correlators_of(scenario)[0].shape))
    chunks = slices(len(plan), min(rows, max(len(plan) // 8, 64)))
    return map_chunks(work, map(plan.samples, chunks), len(chunks), label)
