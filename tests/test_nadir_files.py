"""A nadir product's own flags are obeyed, and its heights are edited for outliers."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from pytest import approx

import seaglint as sg
from seaglint.retrieval.insitu.nadir_files import read_nadir
from support import failing, shared

pytestmark = pytest.mark.filterwarnings("error::seaglint.SeaglintWarning")

JASON_1 = "nadir/JA1_GPN_2PeP001_002_20020115_060706_20020115_070316.nc"
JASON_2 = "nadir/JA2_GPR_2PdP226_130_20140826_024007_20140826_033620.nc"
SENTINEL_3 = "nadir/S3A_standard_measurement.nc"
SENTINEL_6 = "nadir/S6A_P4_2__HR_RED__NR_014_191_20210403T004056_20210403T005056_F00.nc"


def anomaly_m(ranges):
    return ranges.ssh_m - ranges.mean_surface_m - ranges.tide_m - ranges.atmosphere_m


def edited(name):
    return netCDF4.Dataset(shutil.copyfile(shared(name), "pass.nc"), "a")


@pytest.mark.parametrize(("name", "variable"), [(SENTINEL_3, "ssha_01_ku"), (JASON_2, "ssha")])
def test_the_products_own_anomaly_is_reproduced_and_its_rejections_stand(name, variable):
    slow, theirs_m = read_nadir(shared(name)).slow, xr.load_dataset(shared(name))[variable].values
    known = np.isfinite(theirs_m)
    np.testing.assert_allclose(anomaly_m(slow)[known], theirs_m[known], atol=2e-3)
    assert not slow.usable[~known].any()
    assert slow.usable[known].mean() > 0.95


def test_rain_is_left_out_of_an_overpass_even_without_the_products_anomaly():
    xr.load_dataset(shared(JASON_2)).drop_vars("ssha").drop_encoding().to_netcdf("subset.nc")
    for altimeter in (shared(JASON_2), "subset.nc"):
        options = {"altimeter": altimeter, "overrides": {"calval.platform_tide_system": "mean-tide"}}
        with pytest.raises(sg.SeaglintError, match="No overpass can be compared"):
            sg.calval(platform=failing("buoy_all_rain.csv"), **options)
        (found,) = sg.calval(platform=failing("buoy_part_rain.csv"), **options).summary["passes"]
        assert found["bias_m"] == approx(0, abs=found["scatter_m"] / np.sqrt(found["points"]))


@pytest.mark.parametrize(
    ("name", "variable", "value"),
    [
        (JASON_1, "rain_flag", 1),
        (JASON_1, "alt_echo_type", 1),
        (JASON_1, "qual_alt_1hz_range_ku", np.ma.masked),
        (JASON_1, "range_numval_ku", 5),
        (JASON_1, "range_rms_ku", 0.5),
        (JASON_1, "hf_fluctuations_corr", np.ma.masked),
        (SENTINEL_3, "quality_ssha_01_ku", 1),
        (SENTINEL_6, "data_01/rad_sea_ice_flag", 1),
        (SENTINEL_6, "data_01/iono_cor_alt_filtered", 0.3),
    ],
)
def test_a_flag_or_a_value_beyond_its_limit_rejects_its_record_at_both_rates(name, variable, value):
    before = read_nadir(shared(name))
    row = np.flatnonzero(before.slow.usable)[200]
    with edited(name) as file:
        file[variable][row] = value
    after = read_nadir(Path("pass.nc"))
    for ranges, is_valid in ((before.fast, True), (after.fast, False), (after.slow, False)):
        near = np.abs(ranges.time_s - before.slow.time_s[row]) < 0.45
        assert (ranges.usable & np.isfinite(anomaly_m(ranges)))[near].any() == is_valid


def test_rejected_and_outlying_points_at_20_hz_are_left_out():
    before = read_nadir(shared(JASON_1)).fast
    row = int(np.flatnonzero(before.usable.reshape(-1, 20).all(axis=1))[500])
    file = xr.load_dataset(shared(JASON_1), decode_times=False).drop_encoding()
    file.range_used_20hz_ku[row, 3] = 1
    file.range_20hz_ku[row, 7] += 0.9
    file.to_netcdf("pass.nc")
    lost = np.flatnonzero(before.usable & ~read_nadir(Path("pass.nc")).fast.usable)
    assert lost.tolist() == [20 * row + 3, 20 * row + 7]


@pytest.mark.parametrize("group", ["data_20/ku", "data_20"])
def test_the_20_hz_records_of_sentinel_6_and_jason_3_are_found_or_missed_aloud(group):
    slow = read_nadir(shared(SENTINEL_6)).slow
    row = np.flatnonzero(slow.usable)[100]
    with edited(SENTINEL_6) as file:
        file.createGroup("data_20/ku")
        file["data_20"].createDimension("time", 20)
        file["data_20/ku"].createVariable("range_ocean", "f8", ("time",))[:] = slow.range_m[row]
        file["data_20/ku"].createVariable("range_ocean_compression_qual", "i1", ("time",))[:] = np.arange(20) == 4
    with pytest.warns(sg.SeaglintWarning, match="its 1 Hz records are used"):
        read_nadir(Path("pass.nc"))
    with netCDF4.Dataset("pass.nc", "a") as file:
        for name in ("time", "latitude", "longitude", "altitude"):
            step = np.linspace(-0.4, 0.4, 20) * (name == "time")
            file[group].createVariable(name, "f8", ("time",))[:] = file["data_01"][name][row] + step
    assert read_nadir(Path("pass.nc")).fast.usable.tolist() == [index != 4 for index in range(20)]


def test_jason_3s_range_flag_is_obeyed():
    row = np.flatnonzero(read_nadir(shared(SENTINEL_6)).slow.usable)[100]
    with edited(SENTINEL_6) as file:
        file["data_01/ku"].createVariable("range_ocean_compression_qual", "i1", ("time",))[:] = np.arange(600) == row
    assert not read_nadir(Path("pass.nc")).slow.usable[row]
