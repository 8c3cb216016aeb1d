"""Bias and scatter of errors averaged along track, with intervals from resampling whole segments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.validation.trade.segments import Segments

LENGTHS_M = {"": 0.0, "_10km": 10e3, "_100km": 100e3}
_RESAMPLES = 300


@dataclass(frozen=True)
class Term:
    """Errors (segment, sample), whose bias and variance are added with this sign."""

    lasting_m: Array
    white_m: Array | float = 0.0
    """The part that is new in every sample, kept apart where segments are thinned."""
    sign: float = 1.0

    def __neg__(self) -> "Term":
        return Term(self.lasting_m, self.white_m, -self.sign)


class Averager:
    def __init__(self, segments: Segments) -> None:
        self.segments, count = segments, segments.count
        resampled = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
        self._weights = np.vstack([np.ones(count), resampled])

    def figures(self, terms: Sequence[Term], length_m: float) -> tuple[Array, Array]:
        """Bias and scatter: first the estimates, then those of each resample. A negative variance keeps its sign."""
        bias_m, variance_m2 = np.zeros((2, len(self._weights)))
        if length_m > 1.02 * self.segments.length_m:
            return bias_m + np.nan, variance_m2 + np.nan
        for term in terms:
            bias_m += term.sign * self._mean(term.lasting_m + term.white_m)
            variance_m2 += term.sign * self._variance(term, length_m)
        return bias_m, np.sign(variance_m2) * np.sqrt(np.abs(variance_m2))

    def row(self, terms: Sequence[Term]) -> dict[str, float]:
        """With 95 % intervals for one sample's figures."""
        row = {}
        for suffix, length_m in LENGTHS_M.items():
            bias_m, std_m = self.figures(terms, length_m)
            figures = {"bias": bias_m} if not suffix else {}
            for name, values in (figures | {"std": std_m, "rms": np.hypot(bias_m, std_m)}).items():
                row[f"{name}{suffix}_m"] = float(values[0])
                row[f"{name}{suffix}_low_m"], row[f"{name}{suffix}_high_m"] = np.percentile(
                    values[1:], [2.5, 97.5]
                ).tolist()
        return {name: row[name] for name in sorted(row, key=lambda name: name.endswith(("_low_m", "_high_m")))}

    def _variance(self, term: Term, length_m: float) -> Array:
        """Between whole numbers of samples, the variance is interpolated in 1/n."""
        segments = self.segments
        real = max(length_m / segments.step_m, 1.0)
        simulated = min(max(real / segments.thinning, 1.0), segments.size)
        # The samples that were not simulated would have averaged the white part down further.
        values_m = term.lasting_m + term.white_m * math.sqrt(
            min(simulated / real, 1.0) if segments.thinning > 1 else 1.0
        )
        fewer, more = math.floor(simulated), math.ceil(simulated)
        share = 0.0 if fewer == more else (1 / fewer - 1 / simulated) / (1 / fewer - 1 / more)
        means_m = _window_means(values_m, fewer), _window_means(values_m, more)
        first, second = (self._mean(mean_m**2) - self._mean(mean_m) ** 2 for mean_m in means_m)
        return np.asarray(np.maximum((1 - share) * first + share * second, 0.0))

    def _mean(self, values: Array) -> Array:
        counts = self._weights @ np.isfinite(values).sum(axis=1)
        return np.asarray(
            np.divide(
                self._weights @ np.nansum(values, axis=1), counts, out=np.full(len(counts), np.nan), where=counts > 0
            )
        )


def _window_means(values: Array, size: int) -> Array:
    windows = np.lib.stride_tricks.sliding_window_view(values, size, axis=1)
    counts = np.isfinite(windows).sum(axis=2)
    return np.asarray(
        np.divide(np.nansum(windows, axis=2), counts, out=np.full(counts.shape, np.nan), where=counts > 0)
    )
