"""All rows, computed afresh."""

from collections.abc import Sequence

from seaglint.scenarios.errors import SeaglintError, suggest
from seaglint.simulator.machinery.progress import tracked
from seaglint.validation.checks import end_to_end, missions, models
from seaglint.validation.checks.row import Row

GROUPS = {
    "models": models.model_rows,
    "peers": models.peer_rows,
    "noise": models.noise_rows,
    "tds1": missions.tds1_rows,
    "maps": end_to_end.map_rows,
    "cygnss": missions.cygnss_rows,
    "interferometric": missions.interferometric_rows,
    "eddy": end_to_end.flight_rows,
    "glider": end_to_end.glider_rows,
}


def compute_rows(groups: Sequence[str] | None = None) -> list[Row]:
    chosen = [groups] if isinstance(groups, str) else list(dict.fromkeys(groups or GROUPS))
    for name in chosen:
        if name not in GROUPS:
            raise SeaglintError(f"{name} is not a group of rows. {suggest(name, GROUPS)}")
    return [row for name in tracked(chosen, "Validating", len(chosen)) for row in GROUPS[name]()]
