"""Scenario overrides that switch error sources off."""

from typing import Any

from seaglint.simulator.error_sources.catalogue import error_sources

NOISE_OFF: dict[str, Any] = {"errors.thermal_noise": False, "errors.speckle": False}
CALM: dict[str, Any] = {"sea.wave_height": 0, "retrieval.wave_height": 0}
"""Waves are part of the sea and not of `[errors]`, so `only` leaves them on."""


def only(*sources: str) -> dict[str, Any]:
    """Overrides that switch off every error source but these."""
    overrides: dict[str, Any] = {}
    for name, source in error_sources().items():
        if name not in sources:
            overrides |= source.off
    return overrides
