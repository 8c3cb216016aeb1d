"""Writes results so that a run that fails leaves the earlier ones whole."""

import csv
import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from seaglint.scenarios.errors import SeaglintError

PathLike = str | os.PathLike[str]


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Make the folder, and explain any failure to write in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise SeaglintError(
            f"{folder} cannot be written: {error.strerror or error}. Free some space, or choose another folder."
        ) from error


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder to write in. Its files move into `folder` only when all of them are complete."""
    is_new = not folder.exists()
    with writing(folder):
        stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        try:
            yield stage
            for path in sorted(path for path in stage.rglob("*") if path.is_file()):
                target = folder / path.relative_to(stage)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.replace(target)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
            if is_new and not any(folder.iterdir()):
                folder.rmdir()


def require_space(folder: Path, needed_bytes: float) -> None:
    existing = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    free_bytes = shutil.disk_usage(existing).free
    if needed_bytes > free_bytes:
        raise SeaglintError(
            f"The output needs about {needed_bytes / 1e9:,.1f} GB, but {folder} has {free_bytes / 1e9:,.1f} GB free. "
            'Ask for fewer samples, set receiver.output = "waveform", or write to a larger disk.'
        )


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(_plain(content), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows({name: _cell(value) for name, value in _plain(row).items()} for row in rows)


def _cell(value: Any) -> Any:
    # A spreadsheet would run text that begins like a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return f"{value:.8g}" if isinstance(value, float) else value


def _plain(value: Any) -> Any:
    """With only JSON's types. NaN becomes null."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
