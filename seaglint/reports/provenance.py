"""What a report rests on: a scenario, how it differs from its preset, and the retracker."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seaglint.reports.result import Table
from seaglint.retrieval.retrackers.registry import BUILT_IN, Retracker
from seaglint.scenarios.loader import load_scenario, preset_of
from seaglint.scenarios.schema import Scenario
from seaglint.scenarios.writer import assumed_values, changed_values, scenario_toml, spelt

_MOST_CHANGES_IN_A_LINE = 4


@dataclass(frozen=True)
class Provenance:
    scenario: Scenario
    retracker: Retracker | None = None
    """None for a command that retracks nothing."""

    @property
    def base(self) -> str:
        preset = preset_of(self.scenario)
        return f"the preset {preset}" if preset else "the defaults"

    def line(self) -> str:
        """For the head of the report."""
        changes = [f"{key} = {spelt(value)}" for key, (value, _) in changed_values(self.scenario).items()]
        if not changes:
            settings = f"{self.base}, unchanged"
        elif len(changes) <= _MOST_CHANGES_IN_A_LINE:
            settings = f"{self.base} with {', '.join(changes)}"
        else:
            settings = f"{self.base} with {len(changes)} settings changed, which are listed below"
        retracker = f" Retracker: {self.retracker.name}." if self.retracker else ""
        return f"{self.scenario.name} is {settings}.{retracker}"

    def summary(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.name,
            "preset": preset_of(self.scenario),
            "changed_settings": {key: value for key, (value, _) in changed_values(self.scenario).items()},
            "retracker": self.retracker.name if self.retracker else None,
        }

    def tables(self) -> list[Table]:
        scenario = self.scenario
        changes = [
            {"Setting": key, "Value": spelt(value), "Instead of": spelt(original)}
            for key, (value, original) in changed_values(scenario).items()
        ]
        assumptions = [
            {"Setting": key, "Value": spelt(value), "Standing": scenario.sources[key]}
            for key, value in assumed_values(scenario).items()
        ]
        note = "No source was seen for these. Settings that the scenario leaves out take their defaults."
        return [
            Table(f"Where {scenario.name} differs from {self.base}", changes),
            Table(f"Assumed numbers in {scenario.name}", assumptions, note),
        ]

    def toml(self) -> str:
        """A scenario file that repeats the run, or says what it cannot hold."""
        retracker = self.retracker
        if retracker is None:
            return scenario_toml(self.scenario)
        if BUILT_IN.get(retracker.name) is retracker:
            return scenario_toml(load_scenario(self.scenario, {"retrieval.retracker": retracker.name}))
        name = " ".join((retracker.address or retracker.name).split())
        return (
            f"# This was run with the retracker {name}. A scenario can name only built-ins, so that\n"
            "# opening one never runs code. To repeat the run, give it again with --retracker.\n"
            f"{scenario_toml(self.scenario)}"
        )


def save_scenarios(provenance: Sequence[Provenance], folder: Path) -> None:
    """As scenario.toml; several are numbered in the order of the report."""
    for number, source in enumerate(provenance, 1):
        name = "scenario.toml" if len(provenance) == 1 else f"scenario-{number}.toml"
        (folder / name).write_text(source.toml(), encoding="utf-8")
