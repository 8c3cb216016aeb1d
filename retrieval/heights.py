"""From a measured lapse to the height of the sea, in three ways."""

from dataclasses import dataclass

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.ellipsoid import east_north_up
from seaglint.simulator.geometry.paths import Reflection, reflect_at_height
from seaglint.simulator.geometry.states import States
from seaglint.simulator.geometry.vectors import dot, norm
from seaglint.simulator.machinery.batches import Batch


@dataclass(frozen=True)
class Geometry(Batch):
    """The reported states, and the a-priori surface's gradient near the specular point."""

    tx: States
    rx_position_m: Array
    baseline_m: Array | float = 0.0
    gradient: Array | float = 0.0

    def reflect(self, height_m: Array | float) -> Reflection:
        return reflect_at_height(self.tx, self.rx_position_m, height_m, self.gradient, self.baseline_m)


def differential_height_m(reference: Reflection, lapse_m: Array) -> Array:
    """ΔD − ΔM = 2 δh sin ε about the reference surface (Ruffini et al. 2003), whose δh counts downwards."""
    return np.asarray(reference.height_m - (lapse_m - reference.lapse_m) / (2 * np.cos(reference.incidence_rad)))


def exact_height_m(geometry: Geometry, reference: Reflection, lapse_m: Array) -> tuple[Array, Reflection]:
    """By a second Newton step, from the specular point of the first. That point is returned too."""
    nearer = geometry.reflect(differential_height_m(reference, lapse_m))
    return differential_height_m(nearer, lapse_m), nearer


def clarizia_height_m(geometry: Geometry, lapse_m: Array) -> Array:
    """Equation 1 of Clarizia et al. (2016): the point moves only along the ellipsoid's normal."""
    predicted = reflect_at_height(geometry.tx, geometry.rx_position_m, 0.0, 0.0, geometry.baseline_m)
    up = east_north_up(predicted.latitude_rad, predicted.longitude_rad)[2]
    to_tx_m, to_rx_m = predicted.tx_position_m - predicted.point_m, predicted.rx_position_m - predicted.point_m
    rt_m, rr_m, ht_m, hr_m = norm(to_tx_m), norm(to_rx_m), dot(to_tx_m, up), dot(to_rx_m, up)
    k_m = rt_m + rr_m - (predicted.lapse_m - lapse_m)
    alpha, beta_m = (hr_m - ht_m) / k_m, (rt_m**2 - rr_m**2 + k_m**2) / (2 * k_m)
    linear_m, constant_m2 = alpha * beta_m + ht_m, (beta_m - rt_m) * (beta_m + rt_m)
    # The paper's root, with its numerator rationalised so that no digits cancel.
    with np.errstate(invalid="ignore"):
        return np.asarray(-constant_m2 / (linear_m + np.sqrt(linear_m**2 - (alpha**2 - 1) * constant_m2)))
