"""Reads CCSDS orbit mean-elements messages (OMM) as KVN, CSV, JSON or XML."""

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

from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files.dates import parse_date
from seaglint.scenarios.files.tables import read_table
from seaglint.simulator.orbits.orbit import ElementSet, catalogue_number
from seaglint.simulator.orbits.propagation import Sgp4Orbit, require_sgp4

_LIMITS = {
    "MEAN_MOTION": (0.05, 18.0),
    "ECCENTRICITY": (0.0, 0.99),
    "INCLINATION": (0.0, 180.0),
    "RA_OF_ASC_NODE": (-360.0, 360.0),
    "ARG_OF_PERICENTER": (-360.0, 360.0),
    "MEAN_ANOMALY": (-360.0, 360.0),
    "BSTAR": (-10.0, 10.0),
}
# CelesTrak's CSV and JSON leave these out, because they always have these values.
_THEORY = {"MEAN_ELEMENT_THEORY": "SGP4", "EPHEMERIS_TYPE": "0"}
_FRAME = {"TIME_SYSTEM": "UTC", "REF_FRAME": "TEME", "CENTER_NAME": "EARTH"}
_JSON_START = re.compile(r'^\s*("?\[\s*(\\n\s*)*\{|"?\{)', re.MULTILINE)
# The library asks for these too, but SGP4 does not use them.
_UNUSED = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": "2000-001A"} | dict.fromkeys(
    ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "NORAD_CAT_ID", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), "0"
)


def looks_like_omm(text: str) -> bool:
    return bool(re.search(r"MEAN[ _]MOTION|CCSDS_OMM_VERS", text[:20_000], re.IGNORECASE))


def read_omm(path: Path, text: str) -> list[ElementSet]:
    content = re.sub(r"(?m)^\s*(#|//).*$", "", text).strip()
    if content.startswith("<"):
        records = _xml_records(path, content)
    elif json_start := _JSON_START.search(content):
        records = _json_records(path, content[json_start.start() :].strip())
    elif re.search(r"(?m)^\s*(MEAN_MOTION|CCSDS_OMM_VERS)\s*=", content):
        records = _kvn_records(content)
    else:
        records = _csv_records(path, text)
    sets = []
    for index, fields in enumerate(records, 1):
        number = catalogue_number(str(fields.get("NORAD_CAT_ID") or index))
        title = str(fields.get("OBJECT_NAME") or "")
        sets.append(ElementSet(number, title, partial(_orbit, path, title or number, fields)))
    if not sets:
        raise SeaglintError(f"{path} holds no mean elements. Fetch it again.")
    return sets


def _json_records(path: Path, text: str) -> list[dict[str, Any]]:
    """One record or a list, perhaps a line each, inside an object, or encoded once more as a string."""
    records = []
    try:
        while text:
            content, end = json.JSONDecoder().raw_decode(text)
            text = text[end:].lstrip()
            records += _unwrapped(content)
        return [{key.strip().upper(): value for key, value in record.items()} for record in records]
    except (ValueError, AttributeError, RecursionError) as error:
        raise SeaglintError(f"{path} is not a JSON list of mean elements ({error}). Fetch it again.") from None


def _unwrapped(content: Any) -> list[Any]:
    if isinstance(content, str):
        return _unwrapped(json.loads(content))
    if isinstance(content, dict) and not any(key.strip().upper() == "EPOCH" for key in content):
        inner = [value for value in content.values() if "MEAN_MOTION" in str(value).upper()]
        return [record for value in inner for record in _unwrapped(value)] or [content]
    return content if isinstance(content, list) else [content]


def _kvn_records(text: str) -> list[dict[str, Any]]:
    """Lines of KEY = value [unit]. A key that comes again begins the next message."""
    records: list[dict[str, Any]] = [{}]
    for key, value in re.findall(r"(?m)^[ \t]*(?!COMMENT)([A-Z_0-9]+)[ \t]*=[ \t]*(.*?)[ \t]*$", text):
        if key in records[-1]:
            records.append({})
        records[-1][key] = value if key == "OBJECT_NAME" else re.sub(r"\s*\[.*]$", "", value)
    return records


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
    required = ("EPOCH", *_LIMITS)
    optional = ("OBJECT_NAME", "NORAD_CAT_ID", *_THEORY, *_FRAME)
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
    theory, ephemeris_type = (str(fields.get(key) or usual).strip() for key, usual in _THEORY.items())
    require_sgp4(place, ephemeris_type, theory)
    for key, usual in _FRAME.items():
        if not str(fields.get(key) or usual).strip().upper().startswith(usual):
            raise SeaglintError(f"{place} has {key} {fields[key]}, where SGP4 needs {usual}. Fetch its SGP4 elements.")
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
