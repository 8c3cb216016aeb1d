"""One published figure beside ours, and the rule that gives its verdict."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from seaglint.simulator.constants import Array

PERFORMANCE_SLACK = 0.1
"""A mission's figure rests on inputs that its paper does not give, so ours may lie this share from a single value."""


@dataclass(frozen=True)
class Row:
    figure: str
    source: str
    published: tuple[float, float]
    """Lowest and highest; the same twice for a single value."""
    ours: float
    uncertainty: float = 0.0
    """One standard error from our own sampling."""
    slack: float | None = None
    """How far outside still agrees, besides two standard errors. Left out: that share, and none for a range."""
    fitted: bool = False
    """An input was chosen to match."""
    cause: str = ""
    """The likely cause of a known difference. A row that differs without one has regressed."""
    note: str = ""

    @property
    def matches(self) -> bool:
        low, high = self.published
        slack = PERFORMANCE_SLACK * abs(high) * (low == high) if self.slack is None else self.slack
        return bool(low - slack - 2 * self.uncertainty <= self.ours <= high + slack + 2 * self.uncertainty)

    @property
    def verdict(self) -> str:
        return "fitted" if self.fitted else "agrees" if self.matches else "differs"

    @property
    def has_regressed(self) -> bool:
        return math.isnan(self.ours) or (self.verdict == "differs" and not self.cause)

    def cells(self) -> dict[str, Any]:
        low, high = self.published
        return {
            "figure": self.figure,
            "published": f"{low:g}"
            if low == high
            else f"at most {high:g}"
            if low == -math.inf
            else f"{low:g} to {high:g}",
            "published_low": low,
            "published_high": high,
            "ours": float(self.ours),
            "uncertainty": float(self.uncertainty),
            "verdict": self.verdict,
            "source": self.source,
            "note": " ".join(filter(None, (self.note, "" if self.matches else self.cause))),
            "has_regressed": self.has_regressed,
        }


def exactly(value: float) -> tuple[float, float]:
    return value, value


def at_most(value: float) -> tuple[float, float]:
    return -math.inf, value


def mean_and_error(values: Array | list[float]) -> tuple[float, float]:
    return float(np.mean(values)), float(np.std(values, ddof=1) / np.sqrt(len(values)))
