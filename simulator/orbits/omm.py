"""Reads CCSDS orbit mean-elements messages (OMM) as CSV, JSON or XML."""

import json
import math
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from sgp4 import omm
from sgp4.api import Satrec

from seaglint.scenarios.dates import parse_date
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.tables import read_table
from seaglint.simulator.orbits.orbit import ElementSet
from seaglint.simulator.orbits.propagation import Sgp4Orbit

_LIMITS = {
    "MEAN_MOTION": (0.05, 18.0),
    "ECCENTRICITY": (0.0, 0.99),
    "INCLINATION": (0.0, 180.0),
    "RA_OF_ASC_NODE": (-360.0, 360.0),
    "ARG_OF_PERICENTER": (-360.0, 360.0),
    "MEAN_ANOMALY": (-360.0, 360.0),
    "BSTAR": (-10.0, 10.0),
}
# The library asks for these too, but SGP4 does not use them.
_UNUSED = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": "2000-001A"} | dict.fromkeys(
    ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "NORAD_CAT_ID", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), "0"
)


def looks_like_omm(text: str) -> bool:
    return bool(re.search(r"MEAN[ _]MOTION", text[:20_000], re.IGNORECASE))


def read_omm(path: Path, text: str) -> list[ElementSet]:
    text = text if not text.lstrip().startswith(("<", "[", "{")) else text.strip()
    reader = {"<": _xml_records, "[": _json_records, "{": _json_records}.get(text[0], _csv_records)
    sets = []
    for index, fields in enumerate(reader(path, text), 1):
        number, title = str(fields.get("NORAD_CAT_ID") or index).lstrip("0"), str(fields.get("OBJECT_NAME") or "")
        sets.append(ElementSet(number, title, partial(_orbit, path, title or number, fields)))
    if not sets:
        raise SeaglintError(f"{path} holds no mean elements. Fetch it again.")
    return sets


def _json_records(path: Path, text: str) -> list[dict[str, Any]]:
    try:
        content = json.loads(text)
        records = content if isinstance(content, list) else [content]
        return [{key.strip().upper(): value for key, value in record.items()} for record in records]
    except (ValueError, AttributeError, RecursionError) as error:
        raise SeaglintError(f"{path} is not a JSON list of mean elements ({error}). Fetch it again.") from None


def _xml_records(path: Path, text: str) -> list[dict[str, Any]]:
    if "<!ENTITY" in text:
        raise SeaglintError(f"{path} defines XML entities, which no OMM needs. Remove them.")
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise SeaglintError(f"{path} is not whole XML ({error}). Fetch it again.") from None
    return [
        {field.tag.rpartition("}")[2]: (field.text or "").strip() for field in segment.iter()}
        for segment in root.iterfind(".//{*}segment")
    ]


def _csv_records(path: Path, text: str) -> list[dict[str, Any]]:
    required, optional = ("EPOCH", *_LIMITS), ("OBJECT_NAME", "NORAD_CAT_ID")
    spellings = [{name: (name.lower(),) for name in names} for names in (required, optional)]
    table = read_table(path, spellings[0], spellings[1], text)
    columns: dict[str, Any] = {
        **table.cells,
        **{name: table.numbers(name, *limits) for name, limits in _LIMITS.items()},
    }
    columns["EPOCH"] = table.dates("EPOCH")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _orbit(path: Path, name: str, fields: Mapping[str, Any]) -> Sgp4Orbit:
    place = f"{path}: satellite {name}"
    if "SGP4" not in str(fields.get("MEAN_ELEMENT_THEORY", "SGP4")) or fields.get("TIME_SYSTEM", "UTC") != "UTC":
        raise SeaglintError(f"{place} does not have SGP4 elements on UTC. Use general-perturbations data.")
    values: dict[str, Any] = dict(_UNUSED)
    for key, (low, high) in _LIMITS.items():
        try:
            values[key] = float(fields[key])
        except (KeyError, ValueError, TypeError):
            values[key] = math.nan
        if not low <= values[key] <= high:
            raise SeaglintError(f"{place} has {key} {fields.get(key)}. It must be a number from {low:g} to {high:g}.")
    try:
        epoch = parse_date(str(fields.get("EPOCH")))
        if not 1957 <= epoch.year <= 2099:
            raise ValueError(f"is in {epoch.year}. Fetch the file again.")
    except ValueError as error:
        raise SeaglintError(f"{place}: EPOCH {error}") from None
    record = Satrec()
    omm.initialize(record, values | {"EPOCH": epoch.strftime("%Y-%m-%dT%H:%M:%S.%f")})
    return Sgp4Orbit(name, record)
