"""All rows, computed afresh."""

from collections.abc import Sequence

from seaglint.scenarios.errors import SeaglintError, suggest
from seaglint.scenarios.progress import tracked
from seaglint.validation.checks import campaigns, missions, models
from seaglint.validation.checks.row import Row

GROUPS = {
    "models": models.model_rows,
    "peers": models.peer_rows,
    "noise": models.noise_rows,
    "tds1": missions.tds1_rows,
    "maps": campaigns.map_rows,
    "cygnss": missions.cygnss_rows,
    "interferometric": missions.interferometric_rows,
    "eddy": campaigns.flight_rows,
    "glider": campaigns.glider_rows,
}


def compute_rows(groups: Sequence[str] | None = None) -> list[Row]:
    chosen = [groups] if isinstance(groups, str) else list(dict.fromkeys(groups or GROUPS))
    for name in chosen:
        if name not in GROUPS:
            raise SeaglintError(f"{name} is not a group of rows. {suggest(name, GROUPS)}")
    return [row for name in tracked(chosen, "Validating", len(chosen)) for row in GROUPS[name]()]
