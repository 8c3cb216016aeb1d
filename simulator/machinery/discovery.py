"""Finds the files of a folder that holds one file for each thing of a kind."""

import pkgutil
from importlib import import_module
from types import ModuleType


def modules_in(package: ModuleType) -> dict[str, ModuleType]:
    """Imported, by name. An editor's copy, whose name is no module's, is passed over."""
    names = sorted(found.name for found in pkgutil.iter_modules(package.__path__) if found.name.isidentifier())
    return {name: import_module(f"{package.__name__}.{name}") for name in names}
