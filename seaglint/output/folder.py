"""A command's folder: claimed before the work starts, and filled so that nothing of the user's is lost.

A folder holds one command's results. The same command replaces them all; any other is refused.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import overload

from seaglint.output.lock import sole_writer
from seaglint.output.ownership import PRODUCTS, RECORD, REPORT_FILES, Holdings, recorded_holdings, write_record
from seaglint.output.recognition import holds_dataset, recognised_holdings
from seaglint.output.staging import Stage, files_under, new_stage
from seaglint.reports.provenance import Invocation, says_the_same
from seaglint.reports.result import listed
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files.outputs import PathLike, is_same_file, write_text, writing
from seaglint.validation.training.store import MANIFEST

_NAMES_SHOWN = 4


@dataclass(frozen=True)
class Folder:
    """Write in `stage.new`, and then `commit`."""

    path: Path
    command: str
    inputs: Sequence[Path]
    scenarios: Mapping[str, str]
    """The text of each scenario to save, by its file's name."""
    stage: Stage

    def check(self) -> None:
        """Refuse now what `commit` is sure to refuse."""
        incoming = [*REPORT_FILES, *PRODUCTS[self.command], *self.scenarios]
        outgoing, _ = self._plan(incoming)
        for name in outgoing:
            # This changes nothing, but fails on Windows if a program holds the file open.
            with writing(self.path / name):
                (self.path / name).rename(self.path / name)

    def commit(self) -> None:
        """Put the new files in place of all the earlier results."""
        new = self.stage.new
        written = files_under(new)
        outgoing, kept = self._plan([*written, *self.scenarios])
        for name, text in self.scenarios.items():
            if name not in kept:
                write_text(new / name, text)
        files = {name: new / name for name in files_under(new)} | {name: self.path / name for name in kept}
        with writing(self.path):
            write_record(new, self.command, files)
        old_record = [RECORD] if os.path.lexists(self.path / RECORD) else []
        self.stage.exchange([*outgoing, *old_record])

    def _plan(self, incoming: Sequence[str]) -> tuple[list[str], list[str]]:
        """The earlier results that must go, and the saved scenarios that stay because they are being run again."""
        holdings = self._holdings()
        self._require_no_other_results(holdings)
        kept = [name for name in holdings.intact if self._is_run_again(name)]
        for name in dict.fromkeys([*incoming, *holdings.intact, *holdings.edited]):
            if name not in kept:
                self._require_replaceable(name, holdings)
        return [name for name in holdings.intact if name not in kept], kept

    def _holdings(self) -> Holdings:
        try:
            return recorded_holdings(self.path) or recognised_holdings(self.path)
        except OSError as error:
            raise SeaglintError(
                f"{error.filename or self.path} cannot be read ({error.strerror}), so it is not known to be safe to "
                "replace. Close any program that has it open, check its permissions, or choose another folder."
            ) from error

    def _require_no_other_results(self, holdings: Holdings) -> None:
        if self.command != "dataset" and holds_dataset(self.path):
            whose = "`seaglint dataset`"
            names = [MANIFEST, "the shards"]
        elif holdings.command not in (None, self.command):
            whose = f"`seaglint {holdings.command}`"
            names = [*holdings.intact, *holdings.edited]
        else:
            whose = "another command"
            names = [name for name in holdings.strays if not self._is_input(name)]
        if len(names) > _NAMES_SHOWN + 1:
            names = [*names[:_NAMES_SHOWN], f"{len(names) - _NAMES_SHOWN} more"]
        if names:
            raise SeaglintError(
                f"{self.path} holds the results of {whose} ({listed(names)}), and those of `seaglint {self.command}` "
                "would mix with them. Choose another folder, or move those files away."
            )

    def _require_replaceable(self, name: str, holdings: Holdings) -> None:
        path = self.path / name
        for parent in Path(name).parents[:-1]:
            if os.path.lexists(self.path / parent) and not (self.path / parent).is_dir():
                raise SeaglintError(
                    f"{self.path / parent} is a file, in the way of {path}. Move it, or choose another folder."
                )
        if not os.path.lexists(path):
            return
        if self._is_input(name):
            cause = "is an input of this command"
        elif name in holdings.edited:
            cause = "has been changed since Seaglint wrote it"
        elif name not in holdings.intact:
            cause = "is not a result that Seaglint wrote there, or has been changed since"
        else:
            return
        raise SeaglintError(f"{path} {cause}, and would be lost. Choose another folder, or move or rename the file.")

    def _is_input(self, name: str) -> bool:
        return any(is_same_file(self.path / name, path) for path in self.inputs)

    def _is_run_again(self, name: str) -> bool:
        return name in self.scenarios and self._is_input(name) and says_the_same(self.path / name, self.scenarios[name])


@overload
def claimed(out: PathLike, invocation: Invocation) -> AbstractContextManager[Folder]: ...
@overload
def claimed(out: None, invocation: Invocation) -> AbstractContextManager[None]: ...
def claimed(out: PathLike | None, invocation: Invocation) -> AbstractContextManager[Folder | None]:
    """Hold the folder for this block, or refuse it at once. With no folder, there is nothing to hold."""
    return nullcontext() if out is None else _claimed(Path(out), invocation)


@contextmanager
def _claimed(path: Path, invocation: Invocation) -> Iterator[Folder]:
    missing = [part for part in (path, *path.parents) if not os.path.lexists(part)]
    try:
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
        with sole_writer(path), new_stage(path) as stage:
            folder = Folder(path, invocation.command, invocation.input_files(), invocation.scenario_texts(), stage)
            folder.check()
            yield folder
    finally:
        _remove_if_empty(missing)


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
