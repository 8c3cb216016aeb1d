"""Reads nadir altimeter products: Jason GDR (flat or grouped), Sentinel-6 and CryoSat-2 GOP."""

from pathlib import Path

import netCDF4
import numpy as np

from seaglint.retrieval.products.flown import numbers
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files import reading, require_netcdf
from seaglint.simulator import timescale
from seaglint.simulator.constants import Array
from seaglint.simulator.insitu.records import NadirPass, Ranges

# The solid Earth's share of the geocentric pole tide: h₂ / (1 + k₂).
_SOLID_POLE_SHARE = 0.609 / 1.302
_TOPEX_AXIS_M = 6_378_136.3
_SINCE_2000 = np.datetime64("2000-01-01T00:00:00", "us")
_PLACE = ("time", "latitude", "longitude", "altitude", "range")

# For each term: its spellings in order of preference, split by "|"; "+" adds variables that may be absent.
_FLAT = {
    **dict(zip(_PLACE, ("time", "lat", "lon", "alt", "range_ku"), strict=True)),
    "dry": "model_dry_tropo_corr",
    "wet": "rad_wet_tropo_corr|model_wet_tropo_corr",
    "ionosphere": "iono_corr_alt_ku|iono_corr_gim_ku",
    "sea_state": "sea_state_bias_ku",
    "solid_tide": "solid_earth_tide",
    "pole_tide": "+pole_tide",
    "ocean_tide": "ocean_tide_sol1",
    "atmosphere": "inv_bar_corr+hf_fluctuations_corr",
    "mean_surface": "mean_sea_surface",
    "wave_height": "swh_ku|",
    "unfit": "+surface_type+qual_alt_1hz_range_ku+ice_flag",
}
_GROUPED = {
    **dict(zip(_PLACE, ("time", "latitude", "longitude", "altitude", "ku/range_ocean"), strict=True)),
    "dry": "model_dry_tropo_cor_zero_altitude|model_dry_tropo_cor_measurement_altitude",
    "wet": "rad_wet_tropo_cor|model_wet_tropo_cor_measurement_altitude",
    "ionosphere": "ku/iono_cor_alt_filtered|iono_cor_alt_filtered|ku/iono_cor_gim",
    "sea_state": "ku/sea_state_bias",
    "solid_tide": "solid_earth_tide",
    "pole_tide": "+pole_tide",
    "ocean_tide": "ocean_tide_fes|ocean_tide_sol2|ocean_tide_got|ocean_tide_sol1+ocean_tide_non_eq+internal_tide",
    "atmosphere": "dac|inv_bar_cor",
    "mean_surface": "mean_sea_surface_sol1|mean_sea_surface_cnescls|mean_sea_surface_dtu|mean_sea_surface",
    "wave_height": "ku/swh_ocean|",
    "unfit": "+surface_classification_flag+ku/range_ocean_qual",
}
_CRYOSAT = {
    **dict(zip(_PLACE, ("time_01", "lat_01", "lon_01", "alt_01", "range_ocean_01_ku"), strict=True)),
    "dry": "mod_dry_tropo_cor_01",
    "wet": "gpd_wet_tropo_cor_01|mod_wet_tropo_cor_01",
    "ionosphere": "iono_cor_gim_01",
    "sea_state": "sea_state_bias_01_ku",
    "solid_tide": "solid_earth_tide_01",
    "pole_tide": "+pole_tide_01",
    "ocean_tide": "ocean_tide_sol1_01",
    "atmosphere": "inv_bar_cor_01+hf_fluct_cor_01",
    "mean_surface": "mean_sea_surf_sol1_01|",
    "wave_height": "swh_ocean_01_ku|",
    "unfit": "+surf_type_01",
}
# The group and terms at 1 Hz, then the group and _PLACE at 20 Hz.
_LAYOUTS = (
    ("", _FLAT, "", ("time_20hz", "lat_20hz", "lon_20hz", "alt_20hz", "range_20hz_ku")),
    ("data_01/", _GROUPED, "data_20/", ("time", "latitude", "longitude", "altitude", "ku/range_ocean")),
    ("", _CRYOSAT, "", ("time_20_ku", "lat_20_ku", "lon_20_ku", "alt_20_ku", "range_ocean_20_ku")),
)


def read_nadir(path: Path) -> NadirPass:
    require_netcdf(path)
    with reading(path), netCDF4.Dataset(path) as file:
        layout = next((layout for layout in _LAYOUTS if _has(file, layout[0] + layout[1]["range"])), None)
        if layout is None:
            raise SeaglintError(
                f"{path} has no Ku-band ocean range. Give a Jason GDR, Sentinel-6, CryoSat-2 GOP or Seaglint L2 file."
            )
        group, terms, fast_group, fast_names = layout
        slow = {name: _term(path, file, group, spelling) for name, spelling in terms.items()}
        slow = {name: np.broadcast_to(values, slow["time"].shape) for name, values in slow.items()}
        fast = None
        if all(_has(file, fast_group + name) for name in fast_names):
            place = {
                name: numbers(file[fast_group + spelt], fills=()).ravel()
                for name, spelt in zip(_PLACE, fast_names, strict=True)
            }
            timed = np.isfinite(slow["time"])
            fast = {
                name: np.interp(place["time"], slow["time"][timed], values[timed]) for name, values in slow.items()
            } | place
        attrs = vars(file)
        axis_m = attrs.get(
            "ellipsoid_axis", attrs.get("ellipsoid_semi_major_axis", _TOPEX_AXIS_M if terms is _FLAT else 0.0)
        )
        ellipsoid = "topex" if abs(float(axis_m) - _TOPEX_AXIS_M) < 0.1 else "wgs84"
        mission = str(attrs.get("mission_name", attrs.get("mission", "CryoSat-2" if terms is _CRYOSAT else path.stem)))
        return NadirPass(mission, ellipsoid, _ranges(slow), _ranges(fast or slow))


def _has(file: netCDF4.Dataset, name: str) -> bool:
    try:
        return isinstance(file[name], netCDF4.Variable)
    except (IndexError, KeyError):
        return False


def _term(path: Path, file: netCDF4.Dataset, group: str, spelling: str) -> Array:
    choices, *additions = spelling.split("+")
    present = [name for name in choices.split("|") if name and _has(file, group + name)]
    if choices and not present and not choices.endswith("|"):
        raise SeaglintError(
            f"{path} lacks {group}{choices.split('|')[0]}, which its heights need. Use the whole product, not a subset."
        )
    # Near-real-time products keep a variable that they do not fill.
    filled = (values for name in present if np.isfinite(values := numbers(file[group + name], fills=())).any())
    total = next(filled, np.array(np.nan if choices else 0.0)).astype(float)
    for name in additions:
        if _has(file, group + name):
            total = total + np.nan_to_num(numbers(file[group + name], fills=()))
    return total


def _ranges(terms: dict[str, Array]) -> Ranges:
    rows = np.flatnonzero(
        (np.abs(terms["time"]) < 4e9) & (np.abs(terms["latitude"]) <= 90) & np.isfinite(terms["longitude"])
    )
    terms = {name: values[rows] for name, values in terms.items()}
    return Ranges(
        time_s=timescale.gps_from_utc(_SINCE_2000 + (terms["time"] * 1e6).astype("timedelta64[us]")),
        latitude_rad=np.radians(terms["latitude"]),
        longitude_rad=np.radians(terms["longitude"]),
        altitude_m=terms["altitude"],
        range_m=terms["range"],
        propagation_m=terms["dry"] + terms["wet"] + terms["ionosphere"] + terms["sea_state"],
        wet_delay_m=-terms["wet"],
        solid_earth_m=terms["solid_tide"] + _SOLID_POLE_SHARE * terms["pole_tide"],
        mean_surface_m=terms["mean_surface"],
        tide_m=terms["ocean_tide"] + (1 - _SOLID_POLE_SHARE) * terms["pole_tide"],
        atmosphere_m=terms["atmosphere"],
        wave_height_m=terms["wave_height"],
        usable=terms["unfit"] == 0,
    )
