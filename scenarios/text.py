"""The one way in for text files, however they were saved."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from seaglint.scenarios.errors import SeaglintError

MAX_TEXT_BYTES = 512 * 2**20

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text with Unix line ends: gzip is unpacked and the encoding detected."""
    text = _decode(_read_bytes(path))
    if "\0" in text:
        raise SeaglintError(f"{path} is not a text file. Check that it is the file you meant, and unpack any archive.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return text.replace("\ufeff", "").rstrip("\x1a")


def require_file(path: Path) -> None:
    if path.is_dir():
        raise SeaglintError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        raise SeaglintError(f"{path} does not exist. Check the path; in a scenario it is relative to that file.")


def _read_bytes(path: Path) -> bytes:
    require_file(path)
    try:
        with path.open("rb") as stream:
            raw = stream.read(MAX_TEXT_BYTES + 1)
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_TEXT_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise SeaglintError(f"{path} is a damaged gzip file ({error}). Fetch it again.") from error
    except OSError as error:
        raise SeaglintError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from error
    if len(raw) > MAX_TEXT_BYTES:
        raise SeaglintError(f"{path} holds more than {MAX_TEXT_BYTES >> 20} MiB of text. Cut it to the span you need.")
    return raw


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, errors="replace")
    # Unmarked UTF-16 of mostly ASCII text has a zero in every other byte.
    head = raw[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0:
            return raw.decode(encoding, errors="replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Numbers and keys are ASCII in every code page, so a wrong guess can only garble names and comments.
        return raw.decode("cp1252", errors="replace")
