"""Puts a command's result into its folder."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from seaglint.output.folder import Folder
from seaglint.reports.page import write_report
from seaglint.reports.result import Result


def publish(result: Result, folder: Folder | None, write_more: Callable[[Path], object] = lambda _: None) -> Result:
    """Write the report and whatever `write_more` adds, all or nothing. With no folder, write nothing."""
    result = _completed(result)
    if folder is None:
        return result
    write_more(folder.stage.new)
    write_report(result, folder.stage.new)
    folder.commit()
    return dataclasses.replace(result, folder=folder.path)


def _completed(result: Result) -> Result:
    """With what every report has: its warnings, and what was run."""
    summary = result.summary | {"warnings": result.warnings}
    if result.provenance:
        summary["provenance"] = [source.summary() for source in result.provenance]
    tables = [table for source in result.provenance for table in source.tables()]
    return dataclasses.replace(result, summary=summary, tables=result.tables + tables)
