"""The GPS C/A codes (IS-GPS-200): Gold codes of 1023 chips."""

from functools import cache

import numpy as np

from seaglint.scenarios.errors import SeaglintError
from seaglint.simulator.constants import Array

CODE_CHIPS = 1023

# The two stages of G2 that each PRN taps.
_G2_TAPS = (
    *((2, 6), (3, 7), (4, 8), (5, 9), (1, 9), (2, 10), (1, 8), (2, 9), (3, 10), (2, 3), (3, 4), (5, 6), (6, 7), (7, 8)),
    *((8, 9), (9, 10), (1, 4), (2, 5), (3, 6), (4, 7), (5, 8), (6, 9), (1, 3), (4, 6), (5, 7), (6, 8), (7, 9)),
    *((8, 10), (1, 6), (2, 7), (3, 8), (4, 9)),
)


@cache
def ca_code(prn: int) -> Array:
    """The chips as +1 for a binary 0 and −1 for a binary 1."""
    if not 1 <= prn <= len(_G2_TAPS):
        raise SeaglintError(f"PRN {prn} has no C/A code here. Use transmitters with PRNs from 1 to {len(_G2_TAPS)}.")
    first, second = _G2_TAPS[prn - 1]
    g1 = [1] * 10
    g2 = [1] * 10
    bits = []
    for _ in range(CODE_CHIPS):
        bits.append(g1[9] ^ g2[first - 1] ^ g2[second - 1])
        g1 = [g1[2] ^ g1[9], *g1[:9]]
        g2 = [g2[1] ^ g2[2] ^ g2[5] ^ g2[7] ^ g2[8] ^ g2[9], *g2[:9]]
    return np.asarray(1.0 - 2.0 * np.array(bits))


def ca_sidelobes(prn: int, lags: int) -> tuple[float, ...]:
    """The code's correlation with itself one to `lags` chips away."""
    code = ca_code(prn)
    return tuple(float(code @ np.roll(code, lag)) / CODE_CHIPS for lag in range(1, lags + 1))
