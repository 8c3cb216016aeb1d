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
    padded: Samples | None = None
    """The same with a margin at both ends of each, for a retrieval that smooths along the track."""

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
            "dBi. Lower that limit or lengthen duration."
        )
    rows = rows[np.argsort(plan.seen.track[rows], kind="stable")]
    seen = plan.seen[rows]
    joined = (np.diff(seen.track) == 0) & (np.diff(seen.time_s) < 1.5 * scenario.receiver.interval_s)
    run = np.append(0, np.cumsum(~joined))
    # Half of the samples lie on runs at least this long.
    usual = int(np.quantile(np.bincount(run)[run], 0.5, method="lower"))
    step_m = _step_m(seen.latitude_deg, seen.longitude_deg, run, min(usual - 1, 10)) if usual > 1 else np.inf
    span = min(max(int(np.ceil(LONGEST_M / step_m)), 1), usual)
    thinning = 1 if span <= _MOST_UNTHINNED else -(-span // _THINNED)
    size = -(-span // thinning)
    smoothing_s = scenario.retrieval.ionosphere_window_s * (scenario.retrieval.ionosphere == "dual-frequency")
    margin = min(int(smoothing_s / 2 / scenario.receiver.interval_s), (usual - span) // 2) // thinning
    reach = (size + 2 * margin - 1) * thinning
    starts = np.flatnonzero(run[reach:] == run[: len(run) - reach])
    count = max(wanted // size, 2)
    chosen = starts[((np.arange(count) + 0.5) * len(starts) / count).astype(int)]

    def samples_at(steps: Array) -> Samples:
        samples, segment = (
            plan.samples(rows[(chosen[:, None] + thinning * steps).ravel()]),
            np.repeat(np.arange(count), len(steps)),
        )
        return dataclasses.replace(
            samples, seen=dataclasses.replace(samples.seen, track=segment), realisation=segment + 1
        )

    padded = samples_at(np.arange(size + 2 * margin)) if margin else None
    return Segments(samples_at(margin + np.arange(size)), size, step_m, thinning, padded)


def _step_m(latitude_deg: Array, longitude_deg: Array, run: Array, lag: int) -> float:
    point_m = to_ecef_m(np.radians(latitude_deg, dtype=float), np.radians(longitude_deg, dtype=float))
    return max(float(np.median(distance_m(point_m[lag:], point_m[:-lag])[run[lag:] == run[:-lag]])) / lag, 1e-3)
