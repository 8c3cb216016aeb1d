from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import seaglint as sg
from seaglint.retrieval.maps.gridding import smooth_to_grid
from seaglint.retrieval.maps.selection import within_range
from seaglint.simulator.sea.coast import coast_distance_m
from support import NO_ERRORS, WAVEFORM, cli, simulate


def great_circle_km(latitude_deg, longitude_deg, other_latitude_deg, other_longitude_deg):
    a, b, turn = (
        np.radians(latitude_deg),
        np.radians(other_latitude_deg),
        np.radians(longitude_deg - other_longitude_deg),
    )
    return 2 * 6371.0088 * np.arcsin(np.sqrt(np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(turn / 2) ** 2))


@pytest.mark.parametrize("region", [(35, 55, 170, -170), (35, 55, -180, 180), (78, 90, -180, 180)])
def test_gridding_matches_a_direct_sum_across_the_antimeridian_and_the_pole(region):
    generator = np.random.default_rng(1)
    latitude_deg, longitude_deg = (
        generator.uniform(region[0] + 5, region[1] - 2, 300),
        (generator.uniform(172, 184, 300) + 180) % 360 - 180,
    )
    values = generator.normal(size=300)
    grid = smooth_to_grid(latitude_deg, longitude_deg, values[:, None], region, 1.0, 250e3)
    distance_km = great_circle_km(
        grid.latitude_deg[:, None, None], grid.longitude_deg[:, None], latitude_deg, longitude_deg
    )
    weights, nearest_km = 0.5 ** ((distance_km / 125) ** 2) + 1e-300, distance_km.min(axis=2)
    # The sum is on a sphere, whose distances are within half a per cent of the ellipsoid's.
    np.testing.assert_allclose(
        grid.values[0][nearest_km < 245], (weights @ values / weights.sum(axis=2))[nearest_km < 245], atol=0.02
    )
    assert np.isnan(grid.values[0][nearest_km > 255]).all()


def test_the_outlier_rule_is_the_papers_equation():
    ssh_m = np.array([-16.0, -14.0, 0.0, 29.0, 31.0, -30.0]) + 100
    assert within_range(ssh_m, np.array([-10.0, -10.0, 20.0]), 1.5).tolist() == [False, True, True, True, False, False]


def test_a_campaign_records_only_in_its_sessions_region_and_nights():
    thinned = {"receiver.sample_interval": "20 s"}
    l1 = simulate("tds1-north-pacific", NO_ERRORS, WAVEFORM, thinned, duration="64 d")[0]
    days = (l1.time.values - np.datetime64("2014-09-01")) / np.timedelta64(1, "D")
    assert set(days.astype(int) % 8) == {0, 1}
    assert np.all(
        (l1.latitude > 14.99)
        & (l1.latitude < 45.01)
        & ((l1.longitude - 177.99) % 360 < 32.02)
        & (l1.rx_velocity[:, 2] > 0)
    )
    assert np.all(np.abs((days * 24 + l1.longitude / 15) % 24 - 20.7) < 1)
    campaign = {"campaign.region": None, "campaign.passes": "all", "campaign.on_time": "10 min"}
    everywhere = simulate("tds1-north-pacific", NO_ERRORS, WAVEFORM, thinned, campaign, duration="1 d")[0]
    assert 300 < np.ptp(everywhere.time.values) / np.timedelta64(1, "s") <= 600


def test_a_region_loses_no_sample_of_its_own():
    whole, part = (
        simulate("cygnss", NO_ERRORS, WAVEFORM, {"receiver.sample_interval": "120 s"}, more, duration="2 h")[0]
        for more in ({}, {"campaign.region": [-30, 30, 160, -160]})
    )
    inside = (np.abs(whole.latitude) < 30) & (np.abs(whole.longitude) > 160)
    np.testing.assert_array_equal(part.power, whole.power[inside.values])


def test_the_campaigns_map_shows_the_geoid_beside_the_papers_figures():
    result = sg.make_map(
        "tds1-north-pacific", "map", overrides={"receiver.sample_interval": "10 s", "map.step": "0.5 deg"}
    )
    summary, grid = result.summary, xr.load_dataset("map/map.nc")
    assert 40 < summary["tracks"] < 80
    assert summary["correlation"] > 0.8
    assert summary["best"]["rms_m"] < summary["rms_m"] / 2
    assert summary["rms_m"] == approx(
        float(np.sqrt((grid.difference**2).weighted(np.cos(np.radians(grid.latitude))).mean())), rel=1e-4
    )
    assert all(figure in " ".join(result.conclusions) for figure in ("7.4 m", "14 %", "fitted"))


def test_each_step_works_on_any_l2():
    l1, _ = simulate(
        "cygnss",
        NO_ERRORS,
        WAVEFORM,
        {"sea.height_offset": "3 m", "receiver.sample_interval": "20 s"},
        duration="20 min",
    )
    l2 = sg.retrieve(l1, "model-fit")
    kept = sg.select_heights(l2, {"retrieval.min_gain": "10 dBi", "map.coast_distance": "300 km"})
    assert kept.attrs["regional_bias_m"] == approx(3, abs=0.01)
    assert float(kept.rx_gain.min()) >= 10
    assert coast_distance_m(np.radians(kept.latitude.values), np.radians(kept.longitude.values)).min() > 3e5
    assert float(np.abs(sg.grid_heights(kept, {"map.step": "1 deg"}).difference).max()) < 0.01
    l2.to_netcdf("l2.nc")
    assert cli("map", "l2.nc", "l2.nc", "--set", "map.step=2 deg", "--out", "map").code == 0
    assert Path("map/map.nc").exists()
    assert "Change map.region" in cli("map", "l2.nc", "--set", "map.region=[70, 80, 0, 10]").err
