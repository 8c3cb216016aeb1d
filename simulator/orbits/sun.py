"""Day and night."""

import numpy as np

from seaglint.simulator import timescale
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.ellipsoid import east_north_up
from seaglint.simulator.geometry.vectors import dot, rotate_about_pole, unit
from seaglint.simulator.orbits.propagation import sidereal_angle_rad


def sun_elevation_rad(time_s: Array, latitude_rad: Array, longitude_rad: Array) -> Array:
    """Precession is left out, which costs 0.014° for each year from 2000."""
    from astropy.coordinates import get_sun
    from astropy.time import Time
    from astropy.utils import iers

    if not len(time_s):
        return np.empty(0)
    days = np.arange(np.floor(time_s.min() / timescale.DAY_S), time_s.max() / timescale.DAY_S + 1)
    with iers.conf.set_temp("auto_download", False):
        daily = get_sun(Time(timescale.GPS_EPOCH_JD + days, format="jd", scale="tdb")).cartesian.xyz.value
    inertial = unit(np.stack([np.interp(time_s / timescale.DAY_S, days, axis) for axis in daily], axis=-1))
    towards_sun = rotate_about_pole(inertial, -sidereal_angle_rad(time_s))
    return np.asarray(np.arcsin(np.clip(dot(towards_sun, east_north_up(latitude_rad, longitude_rad)[2]), -1, 1)))
