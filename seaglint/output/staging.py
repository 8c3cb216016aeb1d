"""Exchanges a folder's results for new ones, all or nothing, even if a file is held open or the process is killed."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files.outputs import STAGE_PREFIX, write_json, writing


@dataclass(frozen=True)
class Stage:
    """A hidden folder within the results' folder. Only the holder of that folder's lock may use one."""

    root: Path

    @property
    def folder(self) -> Path:
        return self.root.parent

    @property
    def new(self) -> Path:
        """Where a command writes."""
        return self.root / "new"

    @property
    def old(self) -> Path:
        """Where the earlier files wait until the new ones are all in place."""
        return self.root / "old"

    @property
    def journal(self) -> Path:
        """Exists only while files move. It has the size and time of each new file, which a move keeps."""
        return self.root / "journal.json"

    def exchange(self, outgoing: Iterable[str]) -> None:
        """Take these files out of the folder, and then move every new one in."""
        incoming = files_under(self.new)
        write_json(self.root / "journal.part", {name: _stamp(self.new / name) for name in incoming})
        with writing(self.folder):
            (self.root / "journal.part").replace(self.journal)
        for name in outgoing:
            with writing(self.folder / name):
                _move(self.folder / name, self.old / name)
        for name in incoming:
            with writing(self.folder / name):
                _move(self.new / name, self.folder / name)
        with writing(self.folder):
            self.journal.unlink()
        self._remove_emptied_folders(files_under(self.old))

    def discard(self) -> None:
        """An exchange that did not finish is undone first. If that fails, the stage stays for the next command."""
        try:
            if self.journal.exists():
                self._roll_back()
        except OSError as error:
            raise SeaglintError(
                f"The earlier results in {self.folder} could not all be put back ({error}). They are kept in "
                f"{self.old}. Close any program that has these files open, and run the command again."
            ) from error
        shutil.rmtree(self.root, ignore_errors=True)

    def _roll_back(self) -> None:
        stamps = json.loads(self.journal.read_text(encoding="utf-8"))
        for name in files_under(self.folder, among=stamps):
            has_moved_in = not (self.new / name).exists()
            if has_moved_in and _stamp(self.folder / name) == stamps[name]:
                _move(self.folder / name, self.new / name)
        for name in files_under(self.old):
            # Whatever is there now, the user put there.
            if not (self.folder / name).exists():
                _move(self.old / name, self.folder / name)
        self.journal.unlink()
        self._remove_emptied_folders(stamps)

    def _remove_emptied_folders(self, names: Iterable[str]) -> None:
        for name in names:
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (self.folder / parent).rmdir()


@contextmanager
def new_stage(folder: Path) -> Iterator[Stage]:
    """What killed commands left is cleared away first."""
    with writing(folder):
        for leftover in folder.glob(f"{STAGE_PREFIX}*"):
            if leftover.is_dir() and not leftover.is_symlink():
                Stage(leftover).discard()
        stage = Stage(folder / Path(tempfile.mkdtemp(prefix=STAGE_PREFIX, dir=folder)).name)
    try:
        with writing(folder):
            stage.new.mkdir()
        yield stage
    finally:
        stage.discard()


def files_under(folder: Path, among: Iterable[str] | None = None) -> list[str]:
    """Their names from the folder down, with forward slashes."""
    paths = folder.rglob("*") if among is None else (folder / name for name in among)
    return sorted(path.relative_to(folder).as_posix() for path in paths if path.is_file())


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
