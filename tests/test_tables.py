import csv
import gzip
from pathlib import Path

import ncompress
import numpy as np
import pytest

import seaglint as sg
from seaglint.scenarios.files.outputs import write_csv
from seaglint.scenarios.files.tables import read_table
from seaglint.scenarios.files.text import read_text

COLUMNS = {"time": ("time",), "height": ("height", "alt")}
TIMES = np.array(["2016-07-29T10:00:00", "2016-08-02T10:00:01.5"], "datetime64[us]")


def read(content):
    Path("table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(Path("table.csv"), COLUMNS)
    return table.dates("time"), table.numbers("height", -1e4, 1e4, "m")


@pytest.mark.parametrize(
    "content",
    [
        "time,height\n2016-07-29T10:00:00Z,1200.25\n2016-08-02T10:00:01.5Z,-3\n",
        "Flight log\r\n\r\n Time , HEIGHT (m) \r\n2016-07-29 10:00:00,1200.25\r\n\r\n2016-08-02 10:00:01.5,-3\r\n,\r\n",
        "sep=;\nAlt [m];Time\n1.200,25;29.07.2016 10:00:00\n-3;02.08.2016 10:00:01.5\n",
        'time,height\n07/29/2016 10:00:00 AM,"1,200.25"\n08/02/2016 10:00:01.5 AM,−3\n',
        "time\theight_km\n29/07/2016 10:00:00\t1.20025\n02/08/2016 10:00:01.5\t-0.003\n".encode("utf-16"),
        "Höhe\ntime,height\n2016-07-29T12:00+02:00,1200.25\n2016/08/02 10:00:01.5,-3e0\n".encode("cp1252"),
        "time;height\nUTC;km\n2016-07-29 10:00;1,20025\n2016-08-02 10:00:01.5;-.003\n",
        gzip.compress(b"time height\n2016-07-29T10:00 1200.25\n2016-08-02T10:00:01.5 -3\n", mtime=0),
        ncompress.compress(b"time,height\n2016-07-29T10:00,1200.25\n2016-08-02T10:00:01.5,-3\n"),
    ],
)
def test_every_spelling_gives_the_same_table(content):
    times, heights_m = read(content)
    np.testing.assert_array_equal(times, TIMES)
    np.testing.assert_allclose(heights_m, [1200.25, -3])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("03/04/2016 10:00;5", "line 2: time .* day first or month first"),
        ("2016-07-29;1,200", "line 2: height .* decimals or thousands"),
        ("2016-07-29;nan", "line 2: height is nan"),
        ("2016-07-29;5\n2016-07-30", "line 3: there are 1 cells"),
        ("10:00;5", "line 2: time .* not a date"),
        ("", "no rows"),
    ],
)
def test_an_ambiguous_table_is_refused_with_its_line(rows, message):
    with pytest.raises(sg.SeaglintError, match=message):
        read(f"time;height\n{rows}\n")


@pytest.mark.parametrize("pack", ["gzip", "ncompress"])
def test_the_size_limit_holds_after_decompression(pack):
    Path("bomb").write_bytes(globals()[pack].compress(b" " * 2**23))
    with pytest.raises(sg.SeaglintError, match="more than 1 MiB"):
        read_text(Path("bomb"), 2**20)


def test_text_that_looks_like_a_formula_stays_text_in_csv():
    write_csv(Path("out.csv"), [{"name": "=1+1", "bias_m": -2.5}])
    assert list(csv.reader(Path("out.csv").read_text().splitlines()))[1] == ["'=1+1", "-2.5"]
