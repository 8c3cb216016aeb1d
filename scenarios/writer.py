"""Writes a scenario out in full, so that it no longer depends on presets or defaults."""

from typing import Any

import tomli_w

from seaglint.scenarios import keys
from seaglint.scenarios.schema import ALTERNATIVES, Scenario

_OPTIONAL_TABLES = ("campaign", "map", "dataset", "glider", "altimeter", "calval")


def resolved_values(scenario: Scenario) -> dict[str, Any]:
    """Every dotted key that is in force, spelt as in a file."""
    written = scenario.written
    unused = set()
    for groups in ALTERNATIVES:
        chosen = next((group for group in groups if written.keys() & group), groups[-1])
        unused |= {key for group in groups if group is not chosen for key in group}
    values = {key: written.get(key, field.default) for key, field in keys.settings().items() if key not in unused}
    return {key: value for key, value in values.items() if value is not None and value != []}


def scenario_toml(scenario: Scenario) -> str:
    """The resolved scenario as the text of a file that loads to the same settings."""
    notes = {key: value for key, value in scenario.written.items() if key.startswith((keys.DRAWS, keys.SOURCES))}
    values = resolved_values(scenario) | notes
    # Tables that the scenario never touches, and that only one command reads, would be clutter.
    idle = {name for name in _OPTIONAL_TABLES if not any(key.startswith(f"{name}.") for key in scenario.written)}
    return tomli_w.dumps({name: table for name, table in keys.nest(values).items() if name not in idle})


def assumed_values(scenario: Scenario) -> dict[str, Any]:
    """The settings whose source is marked as assumed or fitted."""
    values = resolved_values(scenario)
    return {
        key: values.get(key) for key, source in scenario.sources.items() if source.startswith(("assumed", "fitted"))
    }
