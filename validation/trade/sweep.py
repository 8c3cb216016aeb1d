"""The total error over a grid of settings, and the value of one setting that meets a target."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seaglint.retrieval.replay import refuse_replayed
from seaglint.retrieval.retrackers.registry import RetrackerLike
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.loader import load_scenario
from seaglint.scenarios.schema import Scenario
from seaglint.validation.trade.budget import total_term, total_variants
from seaglint.validation.trade.segments import Segments, choose_segments
from seaglint.validation.trade.statistics import Averager
from seaglint.validation.trade.trials import run_variants

MAX_POINTS = 10_000
DEFAULT_SAMPLES = 4096

# For any other key, every point has the same reflections. That includes the gain: a better antenna would otherwise
# look worse, for letting weaker reflections past retrieval.min_gain.
_MOVES_REFLECTIONS = (
    *("start", "duration", "seed", "platform.", "transmitters.file", "transmitters.satellites", "campaign."),
    *("receiver.signal", "receiver.channels", "receiver.max_incidence", "receiver.looks", "receiver.coherent_time"),
    *("receiver.sample_interval", "antenna.roll", "antenna.pitch", "antenna.steered", "antenna.pattern_file"),
    *("antenna.beamwidth", "retrieval.min_gain", "retrieval.ionosphere", "sea.coast_distance"),
)
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s:,-][^,]*)?")
_HALVINGS = 7


@dataclass(frozen=True)
class Axis:
    key: str
    values: list[Any]
    numbers: list[float] | None
    """In `unit`, if every value is a number in that one unit."""
    unit: str

    def spelt(self, number: float) -> Any:
        if self.unit:
            return f"{number:.4g} {self.unit}"
        return round(number) if all(isinstance(value, int) for value in self.values) else float(f"{number:.4g}")


def axis_of(key: str, values: Sequence[Any]) -> Axis:
    if isinstance(values, str) or not len(values):
        raise SeaglintError(
            f'{key} has no list of values. Write it as --vary "receiver.bandwidth=2.5 MHz,5 MHz,10 MHz".'
        )
    values = list({str(value): value.item() if isinstance(value, np.generic) else value for value in values}.values())
    matches = [match for value in values if (match := _NUMBER_AND_UNIT.fullmatch(str(value)))]
    # Zero needs no unit.
    units = {(match[2] or "").strip() for match in matches if match[2] or float(match[1])}
    numbers = [float(match[1]) for match in matches]
    if len(set(numbers)) < len(values) or len(units) > 1:
        return Axis(key, values, None, "")
    return Axis(key, [values[index] for index in np.argsort(numbers)], sorted(numbers), "".join(units))


@dataclass
class Sweeper:
    scenario: Scenario
    retracker: RetrackerLike | None
    samples: int
    _segments: dict[str, Segments] = field(default_factory=dict)

    def grid(self, axes: Sequence[Axis]) -> list[dict[str, Any]]:
        """A row for each combination, with the last axis varying fastest."""
        count = math.prod(len(axis.values) for axis in axes)
        if count > MAX_POINTS:
            raise SeaglintError(f"The sweep has {count:,} points, more than {MAX_POINTS:,}. Use fewer values.")
        keys = [axis.key for axis in axes]
        refuse_replayed(self.scenario, keys)
        points = [dict(zip(keys, values, strict=True)) for values in itertools.product(*(axis.values for axis in axes))]
        for point in points:
            load_scenario(self.scenario, point)  # A bad value is refused before any work.
        return [row for start in range(0, count, 64) for row in self.rows(points[start : start + 64])]

    def rows(self, points: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
        variants = {
            (index, name): variant
            for index, point in enumerate(points)
            for name, variant in total_variants(
                load_scenario(self.scenario, point), self.segments(point), self.retracker
            ).items()
        }
        runs = run_variants(variants, "Sweeping")
        return [
            {
                **point,
                **Averager(self.segments(point)).row([total_term(runs[index, "total"], runs.get((index, "quiet")))]),
                "rejected_share": float(np.isnan(runs[index, "total"]["error"]).mean()),
                "weak_share": float(runs[index, "total"]["weak"].mean()),
                "snr_db": float(np.median(runs[index, "total"]["snr"])),
            }
            for index, point in enumerate(points)
        ]

    def segments(self, point: Mapping[str, Any]) -> Segments:
        moved = {key: value for key, value in point.items() if key.startswith(_MOVES_REFLECTIONS)}
        if str(moved) not in self._segments:
            self._segments[str(moved)] = choose_segments(load_scenario(self.scenario, moved), self.samples)
        return self._segments[str(moved)]

    def crossing(self, axis: Axis, meets: float, misses: float, figure: str, target_m: float) -> Any:
        """The value nearest `misses` that still meets the target, by halving the interval."""
        for _ in range(_HALVINGS):
            middle = (meets + misses) / 2
            met = self.rows([{axis.key: axis.spelt(middle)}])[0][figure] <= target_m
            meets, misses = (middle, misses) if met else (meets, middle)
        return axis.spelt(meets)
