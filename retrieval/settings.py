"""What a ground segment knows of its instrument, and how it chooses to retrieve."""

import dataclasses
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from seaglint.scenarios import keys
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.loader import load_scenario, scenario_of
from seaglint.scenarios.schema import Scenario
from seaglint.scenarios.sections.processing import Retrieval
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.antenna import Pattern
from seaglint.simulator.instrument.correlator import Correlator, correlators_of
from seaglint.simulator.instrument.mounting import pattern_of, second_pattern_of
from seaglint.simulator.products.ground_settings import is_ground_setting

_REFERENCE_KEYS = {"retrieval.reference_surface", "retrieval.reference_file"}


@dataclass(frozen=True)
class Settings:
    retrieval: Retrieval
    correlators: list[Correlator]
    instrument: Scenario
    """Only its receiver and antenna are set."""
    patterns: list[Pattern]
    """One for each frequency, as the correlators are."""
    keeps_stored_reference: bool
    """False if the user names a reference surface, which then replaces any in the product."""


def read_settings(
    origin: object, text: str, fixed: Mapping[str, Array], overrides: Mapping[str, Any] | None = None
) -> Settings:
    """From a product's `settings` attribute and its axes. `overrides` may change the keys that such a text can hold."""
    try:
        stored = keys.flatten(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SeaglintError(f"{origin} has damaged settings ({error}). Make the file again.") from None
    changed = keys.flatten(overrides or {})
    for key in changed:
        if key in keys.settings() and not (is_ground_setting(key) or key in (*_REFERENCE_KEYS, "antenna.pattern_file")):
            raise SeaglintError(f"{key} has no effect on a retrieval. Set keys of retrieval, receiver or antenna.")
    described = scenario_of({key: value for key, value in stored.items() if is_ground_setting(key)}, str(origin))
    described = load_scenario(described, changed)
    axes = {"delay_m": _axis(origin, fixed, "delay", 8), "doppler_hz": _axis(origin, fixed, "doppler", 1)}
    correlators = [dataclasses.replace(correlator, **axes) for correlator in correlators_of(described)]
    patterns = _patterns(origin, described, fixed, changed)
    return Settings(
        retrieval=described.retrieval,
        correlators=correlators,
        instrument=described,
        patterns=patterns[: len(correlators)],
        keeps_stored_reference=not changed.keys() & _REFERENCE_KEYS,
    )


def _patterns(
    origin: object, instrument: Scenario, fixed: Mapping[str, Array], changed: Iterable[str]
) -> list[Pattern]:
    """At both frequencies. A product that describes no second pattern was recorded with the first at both."""
    if "antenna_pattern" in fixed and not any(key.startswith("antenna.") for key in changed):
        tables = fixed["antenna_pattern"], fixed.get("second_antenna_pattern", fixed["antenna_pattern"])
        return [_stored_pattern(origin, table) for table in tables]
    _, first = pattern_of(instrument)
    if instrument.antenna.second_peak_gain_dbi is None and instrument.antenna.pattern_file is None:
        return [first, first]
    _, second = second_pattern_of(instrument)
    return [first, second]


def _stored_pattern(origin: object, table: Array) -> Pattern:
    if table.ndim != 2 or len(table) != table.shape[1] or len(table) < 2 or not np.all((table >= 0) & (table < 2)):
        raise SeaglintError(f"{origin} has a damaged antenna_pattern. Make the file again.")
    return Pattern.of_table(table)


def _axis(origin: object, fixed: Mapping[str, Array], name: str, fewest: int) -> Any:
    values = np.array(fixed[name], float)
    steps = np.diff(values)
    even = np.all(np.abs(values) < 1e6) and np.all(steps > 1e-3) and np.allclose(steps, steps[:1], rtol=1e-4)
    if not (even and fewest <= len(values) <= 2048):
        raise SeaglintError(f"{origin}: {name} must have {fewest} to 2048 evenly spaced, rising values.")
    return values
