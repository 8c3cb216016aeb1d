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


@dataclass(frozen=True)
class Reference(Batch):
    geometry: Geometry
    reflection: Reflection
    """Off the a-priori surface."""


@dataclass(frozen=True)
class Height:
    ssh_m: Array
    latitude_rad: Array
    longitude_rad: Array
    reference_m: Array
    """The a-priori surface at that place."""
    incidence_rad: Array


def solve_height(reference: Reference, lapse_m: Array, method: str) -> Height:
    a_priori = reference.reflection
    has_failed = np.isnan(lapse_m)
    place = a_priori
    if method == "exact":
        ssh_m, place = exact_height_m(reference.geometry, a_priori, np.where(has_failed, a_priori.lapse_m, lapse_m))
    elif method == "clarizia":
        ssh_m = clarizia_height_m(reference.geometry, lapse_m)
    else:
        ssh_m = differential_height_m(a_priori, lapse_m)

    # A height above an aircraft has no specular point.
    has_no_place = np.isnan(place.height_m)
    rise_m = dot(np.asarray(reference.geometry.gradient), place.point_m - a_priori.point_m)
    return Height(
        ssh_m=np.where(has_failed, np.nan, ssh_m),
        latitude_rad=np.where(has_no_place, a_priori.latitude_rad, place.latitude_rad),
        longitude_rad=np.where(has_no_place, a_priori.longitude_rad, place.longitude_rad),
        reference_m=a_priori.height_m + np.where(has_no_place, 0.0, rise_m),
        incidence_rad=a_priori.incidence_rad,
    )


def differential_height_m(reference: Reflection, lapse_m: Array) -> Array:
    """ΔD − ΔM = 2 δh sin ε about the reference surface (Ruffini et al. 2003), whose δh counts downwards."""
    return np.asarray(reference.height_m - (lapse_m - reference.lapse_m) / (2 * np.cos(reference.incidence_rad)))


def exact_height_m(geometry: Geometry, reference: Reflection, lapse_m: Array) -> tuple[Array, Reflection]:
    """By a second Newton step, from the specular point of the first. That point is returned too."""
    nearer = geometry.reflect(differential_height_m(reference, lapse_m))
    return differential_height_m(nearer, lapse_m), nearer


def clarizia_height_m(geometry: Geometry, lapse_m: Array) -> Array:
    """Equation 1 of Clarizia et al. (2016): the point moves only along the ellipsoid's normal.

    With ranges R and heights H of the two ends over the predicted point, and the measured path K, the height h solves
    (α² − 1) h² + 2 (α β + H_tx) h + β² − R_tx² = 0, where α = (H_rx − H_tx) / K and β = (R_tx² − R_rx² + K²) / 2K.
    """
    predicted = reflect_at_height(geometry.tx, geometry.rx_position_m, height_m=0.0, baseline_m=geometry.baseline_m)
    _, _, up = east_north_up(predicted.latitude_rad, predicted.longitude_rad)
    to_tx_m = predicted.tx_position_m - predicted.point_m
    to_rx_m = predicted.rx_position_m - predicted.point_m
    tx_range_m = norm(to_tx_m)
    rx_range_m = norm(to_rx_m)
    tx_height_m = dot(to_tx_m, up)
    rx_height_m = dot(to_rx_m, up)

    path_m = tx_range_m + rx_range_m - (predicted.lapse_m - lapse_m)
    alpha = (rx_height_m - tx_height_m) / path_m
    beta_m = (tx_range_m**2 - rx_range_m**2 + path_m**2) / (2 * path_m)
    linear_m = alpha * beta_m + tx_height_m
    constant_m2 = (beta_m - tx_range_m) * (beta_m + tx_range_m)
    # The paper's root, with its numerator rationalised so that no digits cancel.
    with np.errstate(invalid="ignore"):
        return np.asarray(-constant_m2 / (linear_m + np.sqrt(linear_m**2 - (alpha**2 - 1) * constant_m2)))
