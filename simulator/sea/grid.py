"""A field on an even latitude-longitude grid, interpolated with a continuous slope."""

import numpy as np
from scipy import ndimage

from seaglint.simulator.constants import Array

# The spline's edge effects fall fourfold a node, to nothing across this many wrapped columns.
_WRAP_COLUMNS = 16


class Grid:
    """A cubic spline through values (latitude, longitude) that go once round the Earth; both axes ascend."""

    def __init__(self, latitude_deg: Array, longitude_deg: Array, values: Array) -> None:
        self.latitude_deg, self.longitude_deg, self.values = latitude_deg, longitude_deg, values
        wrapped = np.pad(values, ((0, 0), (_WRAP_COLUMNS, _WRAP_COLUMNS)), mode="wrap")
        self._coefficients = ndimage.spline_filter(wrapped, mode="mirror")

    def __call__(self, latitude_rad: Array, longitude_rad: Array) -> Array:
        latitudes, longitudes = self.latitude_deg, self.longitude_deg
        row = (np.degrees(latitude_rad) - latitudes[0]) / (latitudes[1] - latitudes[0])
        column = (np.degrees(longitude_rad) - longitudes[0]) % 360 / (longitudes[1] - longitudes[0]) + _WRAP_COLUMNS
        known = np.isfinite(row + column)
        nodes = np.where(known, [row, column], 0.0)
        return np.where(known, ndimage.map_coordinates(self._coefficients, nodes, mode="mirror", prefilter=False), np.nan)
