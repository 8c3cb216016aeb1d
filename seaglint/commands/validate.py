"""`seaglint validate`: published figures beside ours."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from seaglint.output.folder import claimed
from seaglint.output.publishing import publish
from seaglint.reports.provenance import Invocation
from seaglint.reports.result import Result, Table
from seaglint.scenarios.files.outputs import PathLike, write_csv
from seaglint.validation.checks.table import compute_rows

_RULE = (
    "A row agrees if ours lies within two standard errors of the published value or range, plus the rounding of a "
    "model's value or 10 % of a mission's single value. It is fitted if an input was chosen to match it."
)


def validate(out: PathLike | None = None, *, groups: Sequence[str] | None = None) -> Result:
    """Every row, or those of some groups. `passed` is False if a row that agreed no longer does."""
    with claimed(out, Invocation("validate")) as folder:
        rows = [row.cells() for row in compute_rows(groups)]
        return publish(_result(rows), folder, lambda stage: write_csv(stage / "validation.csv", rows))


def _result(rows: list[dict[str, Any]]) -> Result:
    verdicts = Counter(row["verdict"] for row in rows)
    regressed = [row["figure"] for row in rows if row["has_regressed"]]
    conclusions = [f"No longer agrees: {figure}." for figure in regressed]
    conclusions.append(
        f"Of {len(rows)} figures, {verdicts['agrees']} agree, {verdicts['differs']} differ and {verdicts['fitted']} "
        "are fitted."
    )
    shown = [shown_row(row) for row in rows]
    tables = [
        Table(
            "Validation", [{name: row[name] for name in row if name != "Note"} for row in shown], _RULE, printed=True
        ),
        Table(
            "Notes and likely causes",
            [{name: row[name] for name in ("Figure", "Verdict", "Note")} for row in shown if row["Note"]],
        ),
    ]
    return Result(
        "Seaglint against published figures",
        conclusions,
        {"verdicts": dict(verdicts), "rows": rows},
        tables,
        passed=not regressed,
    )


def shown_row(row: Mapping[str, Any]) -> dict[str, str]:
    digits = 2 if row["published_low"] != row["published_high"] else 5 if abs(row["ours"]) > 100 else 4
    ours = f"{row['ours']:.{digits}g}"
    if row["uncertainty"] > 0:
        decimals = max(-math.floor(math.log10(row["uncertainty"] / 2)), 0)
        ours = f"{row['ours']:.{decimals}f} ± {row['uncertainty']:.{decimals}f}"
    return {
        "Figure": row["figure"],
        "Published": row["published"],
        "Ours": ours,
        "Verdict": row["verdict"],
        "Source": row["source"],
        "Note": row["note"],
    }
