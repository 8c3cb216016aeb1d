from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import seaglint as sg
from seaglint.simulator.geometry.ellipsoid import to_geodetic
from seaglint.validation.studies.flight_profile import noise_free_bias_m
from support import NO_ERRORS, NOISE_ONLY, cli, height_errors, simulate

ROLLING = {"platform.attitude_motion": "8 deg", "receiver.sample_interval": "5 s"}
STEADY_SEA = {"sea.wind_speed": "10 m/s", "sea.wind_variation": 0}


def test_the_flight_keeps_its_altitude_and_speed_for_150_km():
    l1, truth = simulate("eddy", NO_ERRORS, {"receiver.sample_interval": "50 s"}, duration="2 h")
    np.testing.assert_allclose(to_geodetic(truth.rx_position.values)[2], 1000, atol=1e-3)
    np.testing.assert_allclose(np.linalg.norm(l1.rx_velocity, axis=1), 50, rtol=2e-3)
    assert 50 * float(np.ptp(l1.time.values) / np.timedelta64(1, "s")) == approx(150e3, rel=0.02)


@pytest.mark.parametrize("method", ["differential", "exact"])
@pytest.mark.filterwarnings("ignore:The dataset has lost")
def test_height_closes_to_a_centimetre_with_the_aircraft_rolling(method):
    media = {"errors.troposphere": True, "errors.troposphere_model": 0, "retrieval.height_method": method}
    l1, truth = simulate("eddy", NO_ERRORS, ROLLING, media, duration="300 s")
    assert np.abs(height_errors(l1, truth)).max() < 0.01
    assert np.std(height_errors(l1.drop_vars("baseline"), truth)) > 0.03
    assert np.std(height_errors(l1.drop_vars("direct_power"), truth)) > 1
    # 2.3 m of dry and 0.15 m of wet zenith delay, of which 11 % and 38 % lie below the aircraft.
    np.testing.assert_allclose(truth.troposphere_delay * np.cos(np.radians(l1.incidence)) / 2, 0.3, rtol=0.2)


def test_a_rougher_sea_than_assumed_lowers_the_fit_and_led_lifts_it():
    flight = sg.load_scenario("eddy", NO_ERRORS | {"duration": "60 s"})
    calm_m, right_m, rough_m = (noise_free_bias_m(flight, "model-fit", wind_mps) for wind_mps in (9, 10, 13))
    assert rough_m < -0.3 < -0.01 < right_m < 0.01 < 0.1 < calm_m
    assert noise_free_bias_m(flight, "led", 10) > 3


def test_the_lapse_from_both_waveforms_has_its_stated_noise():
    l1, truth = simulate("eddy", NOISE_ONLY, STEADY_SEA, duration="300 s")
    l2 = sg.retrieve(l1)
    assert float(((l2.ssh - truth.ssh) / l2.ssh_uncertainty).std()) == approx(1, abs=0.12)


def test_the_hardware_bias_is_solved_for_only_when_elevations_differ():
    bias = {
        "errors.hardware_bias": "4 m",
        "retrieval.estimate_bias": True,
        "sea.height_offset": "0.7 m",
        "retrieval.max_anomaly": "0.9 m",
    }
    l1, truth = simulate(
        "eddy", NO_ERRORS, ROLLING, bias, {"transmitters.satellites": "none", "receiver.channels": 6}, duration="30 s"
    )
    l2 = sg.retrieve(l1)
    assert l2.attrs["hardware_bias_m"] == approx(4, abs=0.02)
    assert not l2.quality_flag.any()
    assert float(np.abs(l2.ssh - truth.ssh).max()) < 0.02
    with pytest.warns(sg.SeaglintWarning, match="too alike to separate"):
        sg.retrieve(l1.isel(sample=l1.prn.values == l1.prn.values[0]))


def test_a_csv_trajectory_in_dates_or_seconds_is_flown():
    rows = [(second, f"{41.3 + second * 4e-4:.6f}", 2.7, 3000 + 2 * second) for second in range(0, 61, 5)]
    Path("seconds.csv").write_text("t,lat,lon,alt (ft)\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    dated = "".join(
        f"27.09.2002 10:{second // 60:02d}:{second % 60:02d};" + ";".join(map(str, rest)).replace(".", ",") + "\n"
        for second, *rest in rows
    )
    Path("dated.csv").write_text("Time;Latitude;Longitude;Height [ft]\n" + dated)
    for name in ("seconds.csv", "dated.csv"):
        l1, truth = simulate("eddy", NO_ERRORS, {"platform.trajectory_file": name}, duration="1 h")
        elapsed_s = (l1.time.values - np.datetime64("2002-09-27T10:00")) / np.timedelta64(1, "s")
        assert elapsed_s.max() == 59.5
        np.testing.assert_allclose(to_geodetic(truth.rx_position.values)[2], 0.3048 * (3000 + 2 * elapsed_s), atol=1e-3)
    with pytest.raises(sg.SeaglintError, match="Set start = 2002-09-27T10:00:00Z"):
        simulate("eddy", {"platform.trajectory_file": "dated.csv", "start": "2002-09-26"})


def test_the_run_prints_our_figures_beside_the_papers():
    printed = cli("run", "eddy", "--set", "receiver.sample_interval=20 s")
    assert printed.code == 0
    assert all(figure in printed.out for figure in ("2.7 to 3.5", "1.9", "10.5", "hardware bias"))
    assert "Flying higher" in Path("out/eddy/report.html").read_text(encoding="utf-8")
