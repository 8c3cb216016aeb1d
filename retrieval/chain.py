"""From a slice of L1 to heights: retrack, correct, solve and flag. Each sample is treated alone."""

import dataclasses
from typing import NamedTuple

import numpy as np

from seaglint.retrieval import heights
from seaglint.retrieval.along_track import flag_outliers
from seaglint.retrieval.products.assumed import (
    DEFAULT_WIND_MPS,
    FOR_A_MODEL,
    FOR_ANY_RETRACKER,
    Assumed,
    marked,
    warn_of_assumptions,
)
from seaglint.retrieval.products.l2 import COPIED, L2_VARIABLES, Quality
from seaglint.retrieval.retrackers.calibration import calibrated_uncertainty_m
from seaglint.retrieval.retrackers.direct_peak import retrack_direct
from seaglint.retrieval.retrackers.edge import peak_snr_db
from seaglint.retrieval.retrackers.registry import Retracker
from seaglint.retrieval.retrackers.search import find_echoes
from seaglint.retrieval.retrackers.waveforms import Waveforms
from seaglint.retrieval.screening import bridge_gaps, is_usable
from seaglint.retrieval.settings import Settings
from seaglint.scenarios.errors import SeaglintError, warn
from seaglint.scenarios.sections.processing import CORRECTIONS
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.paths import Reflection, height_and_gradient
from seaglint.simulator.geometry.states import States
from seaglint.simulator.geometry.vectors import dot
from seaglint.simulator.instrument.antenna import Beams, beam_axes
from seaglint.simulator.instrument.correlator import Correlator
from seaglint.simulator.products.product import Columns, cast, select_rows
from seaglint.simulator.scattering.scene import Scenes
from seaglint.simulator.sea.permittivity import klein_swift_permittivity
from seaglint.simulator.sea.slopes import slope_variances
from seaglint.simulator.sea.surfaces import named_surface
from seaglint.simulator.sea.waves import significant_wave_height_m

# The water's temperature and salinity hardly shape a waveform.
_WATER = (293.15, 35.0)
_PREFIXES = ("", "second_")
"""Of L1's variables at each frequency."""
_MEASURED = ("ssh", "ssh_uncertainty", "ssh_noise", "lapse", "specular_delay", "snr", "misfit", "reference_ssh")
_MEASURED_AT_TWO_FREQUENCIES = ("ionosphere_delay", "ionosphere_noise", "second_snr", "second_misfit")


class _Retracked(NamedTuple):
    delay_m: Array
    noise_m: Array
    snr_db: Array
    misfit: Array
    is_poor_fit: Array


def retrieve_slice(settings: Settings, retracker: Retracker, l1: Columns, uncertainty: bool = True) -> Columns:
    """L2, row for row. Without `uncertainty`, a retracker that states none is spared its calibration."""
    count, retrieval = len(l1["time"]), settings.retrieval
    names = _MEASURED + (_MEASURED_AT_TWO_FREQUENCIES if retrieval.ionosphere == "dual-frequency" else ())
    l2 = {name: l1[name] for name in COPIED if name in l1} | {name: np.full(count, np.nan) for name in names}
    l2 |= {name: np.array(l1[name], float) for name in ("latitude", "longitude", "incidence")}
    if "tides_correction" in l1 and retrieval.tides == "model":
        l2["tide"] = -0.5 * l1["tides_correction"] / np.cos(np.radians(l2["incidence"]))
    rows = np.flatnonzero(is_usable(l1, settings, columns=retracker.columns or 1))
    usable = l1 if len(rows) == count else select_rows(l1, rows)
    geometry, reference = _reference(settings, usable)
    seen = np.isfinite(reference.lapse_m) & (reference.incidence_rad < np.radians(85))
    if not seen.all():
        rows, usable, geometry, reference = rows[seen], select_rows(usable, seen), geometry[seen], reference[seen]
    is_poor_fit = np.zeros(count, bool)
    if len(rows):
        measured, is_poor_fit[rows] = _measure(settings, retracker, usable, geometry, reference, uncertainty)
        for name, values in measured.items():
            l2[name][rows] = values

    l2["assumed"] = l1.get("assumed", np.zeros(count, np.int16)).copy()
    if retrieval.wind_speed_mps is None:
        l2["assumed"][rows] |= marked(_lacks_forecast(usable), Assumed.WIND)
    warn_of_assumptions(l2["assumed"], FOR_A_MODEL if retracker.uses_model else FOR_ANY_RETRACKER)

    has_height = np.isfinite(l2["ssh"])
    flags = np.full(count, Quality.BAD_INPUT.value)
    flags[rows] = np.where(np.isnan(l2["ssh"][rows]), Quality.RETRACKER_FAILED.value, 0)
    flags |= Quality.LOW_GAIN.value * (_is_below(l1["rx_gain"], retrieval.min_gain_dbi, has_height))
    for name in {"snr", "second_snr"} & l2.keys():
        flags |= Quality.LOW_SNR.value * _is_below(l2[name], retrieval.min_snr_db, has_height)
    flags |= Quality.POOR_FIT.value * is_poor_fit
    flags |= Quality.POOR_IN_SOURCE.value * (l1.get("product_flag", 0) != 0)
    l2 |= {"ascending": l1["rx_velocity"][:, 2] > 0, "quality_flag": flags}
    return cast(flag_outliers(l2, retrieval), L2_VARIABLES)


def _is_below(values: Array, limit: float, has_height: Array) -> Array:
    """A height whose gain or SNR is unknown does not pass for one above the limit."""
    return np.asarray((values < limit) | (np.isnan(values) & has_height))


def _lacks_forecast(l1: Columns) -> Array | bool:
    """Flown layouts have no place for a forecast, which the report says."""
    if "forecast_wind_speed" not in l1:
        return False
    return np.asarray(np.isnan(l1["forecast_wind_speed"] + l1.get("forecast_wind_direction", np.nan)))


def _reference(settings: Settings, l1: Columns) -> tuple[heights.Geometry, Reflection]:
    """The reflection off the a-priori surface."""
    if "reference_ssh" in l1 and settings.keeps_stored_reference:
        height_m, gradient = l1["reference_ssh"], l1["reference_gradient"]
    else:
        surface = named_surface(settings.retrieval.reference_surface, settings.retrieval.reference_file)
        height_m, gradient = height_and_gradient(surface, np.radians(l1["latitude"]), np.radians(l1["longitude"]))
    tx = States(l1["tx_position"], l1["tx_velocity"])
    geometry = heights.Geometry(tx, l1["rx_position"], l1.get("baseline", 0.0), gradient)
    return geometry, geometry.reflect(height_m)


def _measure(
    settings: Settings,
    retracker: Retracker,
    l1: Columns,
    geometry: heights.Geometry,
    reference: Reflection,
    uncertainty: bool,
) -> tuple[Columns, Array]:
    """The measured columns, and where a fit is poor."""
    retrieval, first = settings.retrieval, settings.correlators[0]

    def waveforms_at(frequency: int) -> Waveforms:
        power_w = bridge_gaps(l1[f"{_PREFIXES[frequency]}power"])
        return Waveforms(power_w, settings.correlators[frequency], _apriori_scenes(settings, l1, reference, frequency))

    def retrack(waveforms: Waveforms) -> _Retracked:
        def of_one_code(rows: slice | Array, correlator: Correlator) -> _Retracked:
            part = dataclasses.replace(waveforms[rows], _correlator=correlator)
            return _retrack(retracker, part, retrieval.max_misfit, uncertainty)

        return _Retracked(*waveforms._correlator.for_each_code(l1["prn"], of_one_code))

    delay_m, noise_m, snr_db, misfit, is_poor_fit = retrack(waveforms_at(0))
    measured = {"specular_delay": delay_m, "snr": snr_db, "misfit": misfit}
    lapse_m, lasting_m = l1["window_origin"] + delay_m - retrieval.hardware_bias_m, l1.get("apriori_uncertainty", 0.0)
    if "direct_power" in l1:
        direct_w = bridge_gaps(l1["direct_power"][:, :, None])[:, :, 0]
        direct_m, direct_noise_m = first.for_each_code(l1["prn"], lambda rows, own: retrack_direct(direct_w[rows], own))
        lapse_m, noise_m = lapse_m - direct_m, np.hypot(noise_m, direct_noise_m)
    for name in CORRECTIONS:
        if retrieval.applies_model(name):
            lapse_m = lapse_m - l1.get(f"{name}_correction", 0.0)
    if retrieval.ionosphere == "model":
        lasting_m = np.hypot(lasting_m, l1.get("ionosphere_uncertainty", 0.0))
    elif retrieval.ionosphere == "dual-frequency":
        if "second_power" not in l1:
            raise SeaglintError('This product has one frequency. Set retrieval.ionosphere to "model" or "none".')
        second_waveforms = waveforms_at(1)
        second = retrack(second_waveforms)
        is_poor_fit = is_poor_fit | second.is_poor_fit
        gain = 1 / ((first.signal.carrier_hz / settings.correlators[1].signal.carrier_hz) ** 2 - 1)
        measured |= {
            "ionosphere_delay": gain * (second.delay_m - delay_m),
            "ionosphere_noise": gain * np.hypot(noise_m, second.noise_m),
            # The second signal may be so weak that a waveform's own peak is only its highest noise.
            "second_snr": find_echoes(second_waveforms).snr_db,
            "second_misfit": second.misfit,
        }
        lapse_m = lapse_m - measured["ionosphere_delay"]
        noise_m = np.hypot((1 + gain) * noise_m, gain * second.noise_m)

    per_lapse = 1 / (2 * np.cos(reference.incidence_rad))
    measured |= {
        "lapse": lapse_m,
        "ssh_noise": noise_m * per_lapse,
        "ssh_uncertainty": np.hypot(noise_m, lasting_m) * per_lapse,
    }
    return measured | _solve(retrieval.height_method, geometry, reference, lapse_m), is_poor_fit


def _retrack(retracker: Retracker, waveforms: Waveforms, max_misfit: float, uncertainty: bool) -> _Retracked:
    snr_db = peak_snr_db(waveforms.power_w, waveforms._correlator)
    delay_m, noise_m, complaint, fit = retracker(waveforms)
    if complaint:
        if len(waveforms) > 1 and np.isnan(delay_m).all():
            raise SeaglintError(f"The retracker {retracker.name} fails on every waveform ({complaint}). Correct it.")
        warn(f"The retracker {retracker.name} raised {complaint}. Those samples are flagged.")
    if noise_m is None:
        noise_m = (
            calibrated_uncertainty_m(retracker, waveforms, np.nan_to_num(snr_db, nan=-99.0))
            if uncertainty
            else np.nan * delay_m
        )
    return _Retracked(
        delay_m=delay_m,
        noise_m=np.where(np.isnan(delay_m), np.nan, noise_m),
        snr_db=snr_db,
        misfit=np.full(len(delay_m), np.nan) if fit is None else fit.misfit,
        is_poor_fit=np.zeros(len(delay_m), bool) if fit is None else fit.is_poor(max_misfit),
    )


def _apriori_scenes(settings: Settings, l1: Columns, reference: Reflection, frequency: int) -> Scenes:
    retrieval = settings.retrieval
    signal = settings.correlators[frequency].signal
    zeros = np.zeros(len(reference))
    # A product without it was recorded with a clean replica, or simulated with the code's spectrum alone.
    white_noise_share = zeros + l1.get(f"{_PREFIXES[frequency]}white_noise_share", 0.0)
    wind_mps = zeros + (retrieval.wind_speed_mps or l1.get("forecast_wind_speed", DEFAULT_WIND_MPS))
    wind_mps = np.clip(np.nan_to_num(wind_mps, nan=DEFAULT_WIND_MPS), 0.5, 100.0)
    slopes = retrieval.slopes or "katzberg", wind_mps, reference.incidence_rad, signal.wavelength_m, retrieval.isotropy
    return Scenes(
        point_m=reference.point_m,
        tx=States(reference.tx_position_m, l1["tx_velocity"]),
        rx=States(reference.rx_position_m, l1["rx_velocity"]),
        mss=slope_variances(*slopes),
        wind_from_rad=np.radians(np.nan_to_num(zeros + l1.get("forecast_wind_direction", 0.0))),
        permittivity=klein_swift_permittivity(signal.carrier_hz, *_WATER),
        eirp_w=zeros + 10 ** (signal.nominal_eirp_dbw / 10),
        beams=Beams(
            beam_axes(l1["antenna_forward"].astype(float), l1["antenna_boresight"].astype(float)),
            zeros + 1,
            settings.patterns[frequency],
        ),
        wave_height_m=significant_wave_height_m(wind_mps)
        if retrieval.wave_height_m is None
        else retrieval.wave_height_m,
        white_noise_share=white_noise_share,
    )


def _solve(method: str, geometry: heights.Geometry, reference: Reflection, lapse_m: Array) -> Columns:
    place = reference
    if method == "exact":
        ssh_m, place = heights.exact_height_m(
            geometry, reference, np.where(np.isnan(lapse_m), reference.lapse_m, lapse_m)
        )
    else:
        ssh_m = (
            heights.clarizia_height_m(geometry, lapse_m)
            if method == "clarizia"
            else heights.differential_height_m(reference, lapse_m)
        )
    # A height above an aircraft has no specular point.
    lost = np.isnan(place.height_m)
    rise_m = np.where(lost, 0.0, dot(np.asarray(geometry.gradient), place.point_m - reference.point_m))
    return {
        "ssh": np.where(np.isnan(lapse_m), np.nan, ssh_m),
        "reference_ssh": reference.height_m + rise_m,
        "latitude": np.degrees(np.where(lost, reference.latitude_rad, place.latitude_rad)),
        "longitude": np.degrees(np.where(lost, reference.longitude_rad, place.longitude_rad)),
        "incidence": np.degrees(reference.incidence_rad),
    }
