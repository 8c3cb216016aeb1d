from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from pytest import approx

import seaglint as sg
from seaglint.retrieval.insitu.nadir_files import read_nadir
from seaglint.retrieval.insitu.platform_files import read_platform
from seaglint.simulator import timescale
from seaglint.simulator.insitu.datums import height_change_m
from support import NO_ERRORS, cli, shared

JASON = "nadir/JA1_GPN_2PeP001_002_20020115_060706_20020115_070316.nc"
SENTINEL = "nadir/S6A_P4_2__HR_RED__NR_014_191_20210403T004056_20210403T005056_F00.nc"


def anomaly_m(ranges):
    return ranges.ssh_m - ranges.mean_surface_m - ranges.tide_m - ranges.atmosphere_m


def write_platform(start, latitude_deg, longitude_deg, height_m):
    seconds = np.arange(-300, 300, 0.2)
    heights_m = height_m + 0.5 * np.sin(2 * np.pi * seconds / 6)
    rows = (
        f"{start + np.timedelta64(round(1e3 * at), 'ms')},{latitude_deg},{longitude_deg},{up_m:.4f}\n"
        for at, up_m in zip(seconds, heights_m, strict=True)
    )
    Path("buoy.csv").write_text("time,latitude,longitude,height\n" + "".join(rows))
    return "buoy.csv"


def test_the_stated_uncertainties_cover_the_injected_bias_and_the_wave_height():
    overall, each, waves, seeds = [], [], [], 60
    for seed in range(seeds):
        settings = {"seed": seed, "altimeter.bias": "50 mm", "sea.wave_height": "1.5 m", "glider.rate": "2 Hz"}
        summary = sg.calval("north-sea", overrides=settings).summary
        first = next(row for row in summary["passes"] if np.isfinite(row["bias_m"]))
        overall.append((summary["missions"][0]["bias_m"] - 0.05) / summary["missions"][0]["uncertainty_m"])
        each.append((first["bias_m"] - 0.05) / np.hypot(first["uncertainty_m"], 0.01))
        waves.append((first["platform_wave_height_m"] - 1.5) / first["wave_height_error_m"])
    for scores in (overall, each, waves):
        assert abs(np.mean(scores)) < 3.5 / np.sqrt(seeds)
        assert np.std(scores) == approx(1, abs=3 / np.sqrt(2 * seeds))


def test_datums_have_their_published_sizes_and_signs():
    pole_and_equator = np.radians([90.0, 0.0])
    np.testing.assert_allclose(
        height_change_m(pole_and_equator, ("topex", "mean-tide"), ("wgs84", "mean-tide")), [-0.7137, -0.7], atol=1e-4
    )
    np.testing.assert_allclose(
        height_change_m(pole_and_equator, ("wgs84", "mean-tide"), ("grs80", "tide-free")), [0.1206, -0.0603], atol=2e-4
    )
    with xr.open_dataset(shared(SENTINEL), group="data_01") as file:
        ours_m = height_change_m(np.radians(file.latitude.values), ("wgs84", "mean-tide"), ("topex", "mean-tide"))
        np.testing.assert_allclose(ours_m, np.abs(file.delta_ellipsoid_tp_wgs84), atol=2e-4)


@pytest.mark.parametrize(
    ("name", "group", "ellipsoid", "points"), [(JASON, None, "topex", 1844), (SENTINEL, "data_01/ku", "wgs84", 514)]
)
def test_the_reader_reproduces_the_real_files_own_anomaly(name, group, ellipsoid, points):
    nadir, theirs_m = read_nadir(shared(name)), xr.load_dataset(shared(name), group=group).ssha.values
    assert (nadir.ellipsoid, np.isfinite(theirs_m).sum()) == (ellipsoid, points)
    np.testing.assert_allclose(anomaly_m(nadir.slow)[np.isfinite(theirs_m)], theirs_m[np.isfinite(theirs_m)], atol=2e-3)


def test_a_buoy_under_the_real_jason_track_gives_back_its_planted_offset():
    file = xr.load_dataset(shared(JASON))
    row = int(np.argmin(np.abs(file.lat.values + 54)))
    here, around = file.isel(time=row), file.isel(time=slice(row - 5, row + 6))
    moving = ("mean_sea_surface", "ocean_tide_sol1", "inv_bar_corr", "hf_fluctuations_corr")
    sea_m = float(around.ssha.mean() + sum(here[name] for name in moving) + 0.53 * here.pole_tide)
    # At 55°, WGS84 lies 0.709 m above the TOPEX ellipsoid, and the tide-free crust 0.061 m above the mean one.
    platform = write_platform(here.time.values, float(here.lat), float(here.lon), sea_m - 0.709 + 0.061 + 1.2 - 0.25)
    (found,) = sg.calval(
        altimeter=shared(JASON), platform=platform, overrides={"glider.antenna_height": "1.2 m"}
    ).summary["passes"]
    assert found["points"] > 150
    assert found["bias_m"] == approx(0.25, abs=0.01)
    assert found["platform_wave_height_m"] == approx(4 * 0.5 / np.sqrt(2), rel=0.01)


def test_no_overlap_gives_the_nearest_approach():
    here = xr.load_dataset(shared(JASON)).isel(time=1500)
    for shift_days, shift_deg, message in (
        (3, 0.0, "3.0 days from the nearest platform height"),
        (0, 1.0, "The nearest approach is "),
    ):
        platform = write_platform(
            here.time.values + np.timedelta64(shift_days, "D"), float(here.lat), float(here.lon) + shift_deg, 0.0
        )
        printed = cli("calval", "--altimeter", shared(JASON), "--platform", platform)
        assert printed.code == 2
        assert message in printed.err


def test_a_cryosat_file_is_read_by_its_own_names(tmp_path):
    corrections = {
        "mod_dry_tropo_cor_01": -2.3,
        "gpd_wet_tropo_cor_01": -0.1,
        "iono_cor_gim_01": -0.02,
        "sea_state_bias_01_ku": -0.05,
    }
    values = {
        "time_01": 5.2e8,
        "lat_01": 55.0,
        "lon_01": 359.0,
        "alt_01": 720_050.0,
        "range_ocean_01_ku": 720_002.37,
        "solid_earth_tide_01": 0.1,
    }
    with netCDF4.Dataset(tmp_path / "gop.nc", "w") as file:
        file.createDimension("time_01", 2)
        for name, value in (
            values
            | corrections
            | {
                "ocean_tide_sol1_01": 1.0,
                "inv_bar_cor_01": 0.03,
                "hf_fluct_cor_01": 0.01,
                "pole_tide_01": 0,
                "qual_ssha_01_ku": [0, 1],
            }
        ).items():
            file.createVariable(name, "f8", ("time_01",))[:] = value
    nadir = read_nadir(tmp_path / "gop.nc")
    assert (nadir.ellipsoid, nadir.fast.ssh_m[0], nadir.fast.atmosphere_m[0]) == ("wgs84", approx(50.0), approx(0.01))
    assert nadir.fast.usable.tolist() == [True, False]


def test_an_rtklib_solution_is_on_gps_time_in_either_spelling(tmp_path):
    record = read_platform(shared("insitu/rover_1Hz_rtk.pos"))
    assert (timescale.utc_from_gps(record.time_s[0]), record.height_m[0]) == (
        np.datetime64("2023-07-11T06:04:14"),
        41.4069,
    )
    (tmp_path / "week.pos").write_text(
        "%  GPST  latitude(deg) longitude(deg)  height(m)   Q  ns\n2270 194672.000 35.165 136.881 41.4069 1 19\n2270 "
        "194673.000 35.165 136.881 44.0 5 19\n"
    )
    assert read_platform(tmp_path / "week.pos").time_s.tolist() == [record.time_s[0]]


def test_strong_wind_stops_the_record():
    summary = sg.calval("north-sea", "out", overrides={"glider.outage_wind": "9 m/s"}).summary
    assert 0 < sum(np.isnan(row["bias_m"]) for row in summary["passes"]) < len(summary["passes"])


def test_the_buoy_finds_a_bias_of_the_eddy_flight_and_of_a_satellite():
    perfect = NO_ERRORS | {
        "glider.position_error": 0,
        "glider.antenna_height_error": 0,
        "errors.hardware_bias": "-0.4 m",
        "errors.tides": True,
        "errors.tide_model": 0,
    }
    missions = sg.calval("eddy", overrides=perfect | {"receiver.sample_interval": "10 s"}).summary["missions"]
    assert {row["mission"]: row["bias_m"] for row in missions}["eddy"] == approx(0.23, abs=0.03)

    satellite = perfect | {"duration": "5 min", "retrieval.retracker": "model-fit", "receiver.output": "waveform"}
    l1 = sg.simulate(sg.load_scenario("tds1", satellite))[0]
    best = l1.isel(sample=int(l1.rx_gain.argmax("sample")))
    (row,) = sg.calval(
        "tds1", overrides=satellite | {"glider.route": [[float(best.latitude), float(best.longitude)]]}
    ).summary["missions"]
    assert row["bias_m"] == approx(0.2 / np.cos(np.radians(float(best.incidence))), abs=0.03)
