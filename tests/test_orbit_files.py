"""Orbit files as their sources give them: each is read for what it is, or refused for its real cause."""

import json
import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from sgp4.io import fix_checksum

import seaglint as sg
from seaglint.simulator import timescale
from seaglint.simulator.orbits.catalogue import read_catalogue
from seaglint.simulator.orbits.fleet import assemble_fleet
from support import failing, shared

pytestmark = pytest.mark.filterwarnings(
    "error::seaglint.SeaglintWarning",
    "ignore:.*2026.tle.*days from the epoch",
    "ignore:galileo.tle.*days from the epoch",
)

FIRST = "1 40076U 14037H   14238.39394196 -.00002547  00000-0 -32639-3 0  1565"
SECOND = "2 40076 098.3928 292.2231 0007035 114.3134 245.8859 14.80354169  7190"
ELEMENTS = {
    "OBJECT_NAME": "TDS 1",
    "EPOCH": "2014-238T09:27:16.585344",
    "MEAN_MOTION": 14.80354169,
    "ECCENTRICITY": 0.0007035,
    "INCLINATION": 98.3928,
    "RA_OF_ASC_NODE": 292.2231,
    "ARG_OF_PERICENTER": 114.3134,
    "MEAN_ANOMALY": 245.8859,
    "BSTAR": -0.00032639,
    "NORAD_CAT_ID": 40076,
}
AS_JSON = json.dumps([ELEMENTS])
AS_KVN = "CCSDS_OMM_VERS = 2.0\nCOMMENT EPOCH = soon\n" + "".join(
    f"{key} = {value}{' [deg]' * (key == 'INCLINATION')}\n" for key, value in ELEMENTS.items()
)


def fleet(start, overrides):
    return assemble_fleet(sg.load_scenario("tds1", {"start": start, "duration": "10 min"} | overrides))


def receiver_m(text, start="2014-08-27", **overrides):
    Path("orbit.txt").write_text(text)
    found = fleet(
        start, {"platform.file": "orbit.txt"} | {f"platform.{key}": value for key, value in overrides.items()}
    )
    return found.receivers[0].states(np.array([found.start_s])).position_m[0]


def tle(first=FIRST, second=SECOND):
    return f"{fix_checksum(first)}\n{fix_checksum(second)}\n"


@pytest.mark.parametrize(
    "text",
    [
        AS_KVN,
        AS_KVN.replace("40076", "1").replace("98.3", "51.3") + AS_KVN,
        f"# From the catalogue\n{AS_JSON}",
        f"// fetched today\n{json.dumps(ELEMENTS, indent=1)}",
        json.dumps(AS_JSON),
        json.dumps(json.dumps([ELEMENTS], indent=1)),
        json.dumps({"count": 1, "data": [ELEMENTS]}),
        json.dumps({"body": AS_JSON}),
        ",".join(ELEMENTS) + "\n" + ",".join(map(str, ELEMENTS.values())),
    ],
)
def test_every_form_of_an_omm_gives_the_orbit_of_its_tle(text):
    assert receiver_m(text, satellite=40076) == approx(receiver_m(tle()), abs=0.05)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (tle(FIRST.replace("-3 0 ", "-3 4 ")), "SGP4-XP"),
        (json.dumps(ELEMENTS | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}), "SGP4-XP"),
        (AS_KVN + "EPHEMERIS_TYPE = 4\n", "SGP4-XP"),
        (",".join([*ELEMENTS, "EPHEMERIS_TYPE\n"]) + ",".join(map(str, [*ELEMENTS.values(), 4])), "SGP4-XP"),
        (AS_KVN + "MEAN_ELEMENT_THEORY = DSST\n", "DSST"),
        (AS_KVN + "REF_FRAME = EME2000\n", "needs TEME"),
        ("CCSDS_OEM_VERS = 2.0\n", "OEM"),
        ("<html><body>Sign in</body></html>", "a web page"),
        ("     3.04           OBSERVATION DATA    M                   RINEX VERSION / TYPE\n", "observations"),
    ],
)
def test_what_sgp4_would_misread_is_refused_for_what_it_is(text, cause):
    with pytest.raises(sg.SeaglintError, match=cause):
        receiver_m(text)


def test_a_lettered_catalogue_number_and_a_two_digit_exponent_are_read():
    lettered = tle(FIRST.replace("40076", "A0076"), SECOND.replace("40076", "A0076"))
    for name in (100076, "A0076"):
        assert receiver_m(lettered + tle(), satellite=name) == approx(receiver_m(tle()), abs=1e-3)
    no_drag_m = receiver_m(tle(FIRST.replace("-32639-3", " 00000-0")))
    assert receiver_m(tle(FIRST.replace("-32639-3", "87000-10"))) == approx(no_drag_m, abs=0.01)


@pytest.mark.parametrize("start", ["2015-03-01", "2016-08-27", "2024-01-01"])
def test_a_satellite_that_has_decayed_by_the_run_is_refused(start):
    low = tle(FIRST.replace("-32639-3", " 32750-2"), SECOND.replace("14.80354169", "15.60354169"))
    with pytest.raises(sg.SeaglintError, match="cannot be propagated"):
        receiver_m(low, start)


def test_the_reported_element_files():
    for name, start in (("sgp4xp_type4.tle", "2014-08-27"), ("sgp4xp.json", "2014-08-27"), ("decay.tle", "2025-09-15")):
        with pytest.raises(sg.SeaglintError, match=r"SGP4-XP|decayed"):
            receiver_m(failing(name).read_text(), start)
    assert receiver_m(failing("tds1.kvn").read_text()) == approx(receiver_m(tle()), abs=0.05)
    assert receiver_m(failing("alpha5.tle").read_text(), satellite=100076) == approx(receiver_m(tle()), abs=1e-3)
    assert np.linalg.norm(receiver_m(failing("bstar2.tle").read_text(), "2025-12-12")) == approx(6.92e6, rel=0.01)
    with pytest.raises(sg.SeaglintError, match="GOES-9 is not in a low orbit"):
        receiver_m(failing("OMMExample2.xml").read_text(), "2007-03-05")


def test_a_satellites_system_is_known_by_its_name_or_by_its_orbit():
    def count(path, signal, start="2026-08-21T12:00:00Z"):
        return len(fleet(start, {"transmitters.file": path, "receiver.signal": signal}).transmitters)

    both, galileo = failing("gps_and_galileo_2026.tle"), failing("galileo.tle")
    for path in (both, galileo):
        Path(path.name).write_text("".join(re.findall(r"(?m)^[12] .*\n", path.read_text())))
    for path in (both, Path(both.name)):
        assert (count(path, "galileo-e1"), count(path, "gps-l1-ca")) == (32, 32)
    for path in (galileo, Path(galileo.name)):
        with pytest.raises(sg.SeaglintError, match=r"no satellite of GPS.*it holds Galileo"):
            count(path, "gps-l1-ca")
    with pytest.warns(sg.SeaglintWarning, match="names satellites of Galileo"):
        fleet("2026-08-21", {"transmitters.file": galileo, "transmitters.satellites": [37846]})
    older = {"transmitters.file": shared("orbits/galileo_2022-12-04.txt"), "receiver.signal": "galileo-e1"}
    transmitters = fleet("2022-12-04", older).transmitters
    assert (len(transmitters), transmitters[11].name) == (28, "GSAT0101 (PRN E11)")


def sp3_positions_m(text, moment):
    Path("orbit.sp3").write_text(text)
    time_s = float(timescale.gps_from_utc(moment))
    return read_catalogue([Path("orbit.sp3")], time_s, time_s).entries[0].source.states(np.array([time_s])).position_m


@pytest.mark.parametrize(
    "spelt", ["2014 11  9  5 60  0.", "2014 11  9  5 59 60.", "2014 11  8 24  0  0.", "2014 10 32"]
)
def test_an_sp3_field_at_its_limit_rolls_over(spelt):
    text = shared("orbits/igs18180.sp3").read_text()
    moment = datetime(2014, 11, 9, 0 if "24" in spelt else 6, 1)
    if spelt == "2014 10 32":
        text = text.replace("*  2014 11  9", "*  2014 11  1")
        usual, moment = "2014 11  1", moment.replace(day=1)
    else:
        usual = f"2014 11  9  {moment.hour}  0  0."
    assert f"*  {usual}" in text
    assert sp3_positions_m(text.replace(f"*  {usual}", f"*  {spelt}"), moment) == approx(sp3_positions_m(text, moment))


def test_glonass_time_in_an_sp3_is_utc_and_the_reported_file_is_read():
    text, moment = shared("orbits/igs18180.sp3").read_text(), datetime(2014, 11, 9, 6)
    on_utc, on_glonass = (
        sp3_positions_m(text.replace("cc GPS ccc", f"cc {name} ccc"), moment) for name in ("UTC", "GLO")
    )
    assert on_glonass == approx(on_utc)
    assert np.linalg.norm(on_utc - sp3_positions_m(text, moment)) > 40e3
    lageos_m = sp3_positions_m(failing("minute_60.sp3").read_text(), datetime(2016, 7, 6, 17, 1))
    assert np.linalg.norm(lageos_m) == approx(12.27e6, rel=0.01)


def as_rinex_3(text, version="3.04", letter="G"):
    lines = text.split("END OF HEADER")[1].strip("\n ").split("\n")
    result = [
        f"     {version}           N: GNSS NAV DATA    M: MIXED            RINEX VERSION / TYPE",
        " " * 60 + "END OF HEADER",
    ]
    for index in range(0, len(lines), 8):
        opening = lines[index].rjust(79)
        prn, year, *rest = (int(float(word)) for word in opening[:22].split())
        result += [f"> EPH {letter}{prn:02d} {'LNAV' if letter == 'G' else 'INAV'}"] * version.startswith("4")
        result += [f"{letter}{prn:02d} {2000 + year} " + " ".join(f"{part:02d}" for part in rest) + opening[22:]]
        result += [f" {line}" for line in lines[index + 1 : index + 8]]
        result += [f"> EPH R{prn:02d} FDMA"] * version.startswith("4")
        result += [
            f"R{prn:02d} 2022 01 13 00 15 00" + opening[22:],
            *(f" {line}" for line in lines[index + 1 : index + 4]),
        ]
    return "\n".join(result).replace("D+", "e+").replace("D-", "e-") + "\n"


@pytest.mark.parametrize("version", ["2", "3.04", "4.00"])
def test_a_rinex_navigation_file_gives_the_broadcast_orbit(version):
    text = failing("brdc0130.22n").read_text()
    Path("brdc.rnx").write_text(text if version == "2" else as_rinex_3(text, version))
    transmitters = fleet("2022-01-13T00:30", {"transmitters.file": "brdc.rnx"}).transmitters
    time_s = timescale.label_seconds(np.array(["2022-01-13T01:00"], "datetime64[s]"))
    assert list(transmitters) == [1, 2, 3]
    # From sidereon 3.0.4, which evaluates the same record independently.
    assert transmitters[2].states(time_s).position_m[0] == approx(
        [-13973876.400, -13562230.424, -17348250.544], abs=0.01
    )


def test_a_rinex_file_of_another_system_or_cut_short_is_refused():
    text = failing("brdc0130.22n").read_text()
    for content, cause in ((as_rinex_3(text, letter="E"), "it holds Galileo"), (text[:-200], "line 73.*cut short")):
        Path("brdc.rnx").write_text(content)
        with pytest.raises(sg.SeaglintError, match=cause):
            fleet("2022-01-13T00:30", {"transmitters.file": "brdc.rnx"})
