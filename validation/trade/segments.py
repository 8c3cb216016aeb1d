"""Stretches of track for a Monte Carlo, each with its own draw of every error."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from seaglint.retrieval.replay import plan_run
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.schema import Scenario
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.ellipsoid import distance_m, to_ecef_m
from seaglint.simulator.survey.samples import Samples

LONGEST_M = 100e3
SAMPLE_LIMITS = (64, 2_000_000)
_MOST_UNTHINNED, _THINNED = 32, 20


@dataclass(frozen=True)
class Segments:
    samples: Samples
    """Segment after segment."""
    size: int
    step_m: float
    """Between the receiver's samples, along the track."""
    thinning: int
    """A slow platform has too many samples in a segment, so only one in this many is simulated."""

    @property
    def count(self) -> int:
        return len(self.samples) // self.size

    @property
    def length_m(self) -> float:
        return self.size * self.thinning * self.step_m


def choose_segments(scenario: Scenario, wanted: int) -> Segments:
    """Spread evenly over the run's samples of useful gain. A short run's geometry is used more than once."""
    if not SAMPLE_LIMITS[0] <= wanted <= SAMPLE_LIMITS[1]:
        raise SeaglintError(f"samples is {wanted:,}. Use {SAMPLE_LIMITS[0]} to {SAMPLE_LIMITS[1]:,}.")
    plan = plan_run(scenario)
    rows = np.flatnonzero(plan.seen.gain_dbi >= scenario.retrieval.min_gain_dbi)
    if not len(rows):
        raise SeaglintError(
            f"No sample of {scenario.name} reaches retrieval.min_gain; the best has {plan.seen.gain_dbi.max():.1f} "
            "dBi. "
            "Lower that limit or lengthen duration."
        )
    rows = rows[np.argsort(plan.seen.track[rows], kind="stable")]
    seen = plan.seen[rows]
    joined = (np.diff(seen.track) == 0) & (np.diff(seen.time_s) < 1.5 * scenario.receiver.interval_s)
    run = np.append(0, np.cumsum(~joined))
    longest = int(np.bincount(run).max())
    step_m = _step_m(seen.latitude_deg, seen.longitude_deg, run, min(longest - 1, 10)) if longest > 1 else np.inf
    span = min(max(int(np.ceil(LONGEST_M / step_m)), 1), longest)
    thinning = 1 if span <= _MOST_UNTHINNED else -(-span // _THINNED)
    size = -(-span // thinning)
    reach = (size - 1) * thinning
    starts = np.flatnonzero(run[reach:] == run[: len(run) - reach])
    count = max(wanted // size, 2)
    chosen = starts[((np.arange(count) + 0.5) * len(starts) / count).astype(int)]
    samples = plan.samples(rows[(chosen[:, None] + thinning * np.arange(size)).ravel()])
    segment = np.repeat(np.arange(count), size)
    samples = dataclasses.replace(
        samples, seen=dataclasses.replace(samples.seen, track=segment), realisation=segment + 1
    )
    return Segments(samples, size, step_m, thinning)


def _step_m(latitude_deg: Array, longitude_deg: Array, run: Array, lag: int) -> float:
    point_m = to_ecef_m(np.radians(latitude_deg, dtype=float), np.radians(longitude_deg, dtype=float))
    return max(float(np.median(distance_m(point_m[lag:], point_m[:-lag])[run[lag:] == run[:-lag]])) / lag, 1e-3)
