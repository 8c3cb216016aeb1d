"""Random draws keyed by seed, source and identity, so that no result depends on chunks, threads or other sources."""

import hashlib
import math

import numpy as np
from scipy.special import ndtri

from seaglint.simulator.constants import Array

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIELD_WAVES = 256
_KNOT_REACH = 6


def draw_keys(seed: int, source: str, *identity: Array | int) -> Array:
    """One 64-bit key for each element of the broadcast integer identities."""
    digest = hashlib.sha256(f"{seed}/{source}".encode()).digest()
    keys = np.frombuffer(digest[:8], "<u8")
    for part in identity:
        keys = _mix(keys + _GOLDEN * np.atleast_1d(part).astype(np.uint64))
    return keys


def uniforms(keys: Array, count: int) -> Array:
    """`count` numbers in (0, 1) for each key, along a new last axis."""
    bits = _mix(keys[..., None] + _GOLDEN * np.arange(1, count + 1, dtype=np.uint64))
    return np.asarray(((bits >> np.uint64(12)) + 0.5) * 2.0**-52)


def normals(keys: Array, count: int) -> Array:
    return np.asarray(ndtri(uniforms(keys, count)))


def smooth_series(keys: Array, time_s: Array, correlation_time_s: float, count: int) -> Array:
    """`count` unit Gaussian processes for each key, correlated as exp(−(lag / correlation time)²).

    White noise on fixed knots is smoothed with a Gaussian, so any instant can be evaluated alone.
    """
    position = 2.0 * time_s / correlation_time_s
    total = np.zeros((len(time_s), count))
    for offset in range(1 - _KNOT_REACH, _KNOT_REACH + 1):
        knot = np.floor(position) + offset
        knot_keys = _mix(keys + _GOLDEN * knot.astype(np.int64).astype(np.uint64))
        total += np.exp(-0.5 * (position - knot) ** 2)[:, None] * normals(knot_keys, count)
    return total / math.pi**0.25


def smooth_field(seed: int, source: str, position_m: Array, correlation_length_m: float) -> Array:
    """A unit Gaussian field, correlated as exp(−(distance / correlation length)²), at Earth-fixed positions."""
    waves = draw_keys(seed, source, np.arange(_FIELD_WAVES))
    wavenumbers = normals(waves, 3) * math.sqrt(2.0) / correlation_length_m
    phases = 2 * math.pi * uniforms(waves, 4)[:, 3]
    x_m, y_m, z_m = np.ascontiguousarray(position_m.T)
    total = np.zeros(len(position_m))
    for (kx, ky, kz), phase in zip(wavenumbers, phases, strict=True):
        total += np.cos(kx * x_m + ky * y_m + kz * z_m + phase)
    return total * math.sqrt(2.0 / _FIELD_WAVES)


def _mix(value: Array) -> Array:
    """The SplitMix64 output function (Steele, Lea and Flood 2014)."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(value ^ (value >> np.uint64(31)))
