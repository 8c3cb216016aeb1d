"""What must be the same on a worker as in the process that sends it work."""

import functools
import hashlib
import sys
from importlib import import_module, metadata
from pathlib import Path

from seaglint.scenarios.errors import SeaglintError, warn
from seaglint.scenarios.version import VERSION

Versions = dict[str, str]

# With another of these, a job means something else or does not arrive.
_MUST_MATCH = ("Seaglint", "Python", "distributed", "Seaglint source")
# With another of these, rounding or random draws may differ.
_SHOULD_MATCH = ("numpy", "scipy", "numba")
_WORKERS_RUN = ("scenarios", "simulator", "retrieval", "validation")


@functools.cache
def installed_versions() -> Versions:
    return {
        "Seaglint": VERSION,
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "Seaglint source": _source_digest(),
        **{name: metadata.version(name) for name in ("distributed", *_SHOULD_MATCH)},
    }


def require_same_versions(worker: str, on_worker: Versions, on_client: Versions) -> None:
    for name in _MUST_MATCH:
        if on_worker.get(name) != on_client.get(name):
            raise SeaglintError(
                f"The worker at {worker} has {name} {on_worker.get(name)}, but this program has {on_client.get(name)}. "
                "Install the same everywhere, and restart the workers."
            )
    for name in _SHOULD_MATCH:
        if on_worker.get(name) != on_client.get(name):
            warn(
                f"A worker has {name} {on_worker.get(name)}, but this program has {on_client.get(name)}, so its "
                "results may differ from a local run's. Install the same everywhere to repeat results exactly."
            )


def _source_digest() -> str:
    """Two checkouts can carry one version number and differ in their physics."""
    digest = hashlib.sha256()
    for package in _WORKERS_RUN:
        folder = Path(import_module(f"seaglint.{package}").__path__[0])
        # Editors and notebooks leave copies under names that are no module's.
        modules = [path for path in folder.rglob("*.py") if path.stem.isidentifier()]
        for path in sorted(modules, key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
