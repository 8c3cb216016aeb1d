import ast
import subprocess
import sys
import tomllib

import pytest

import seaglint as sg
from support import ROOT

LAYERS = ("scenarios", "simulator", "retrieval", "validation", "seaglint")
KNOWS_THE_TRUTH = (
    "truth",
    "nature",
    "observe",
    "knowledge",
    "insitu.glider",
    "insitu.nadir",
    "raw.synthesis",
    "raw.scatterers",
)


def modules(layer):
    return [(path, ast.parse(path.read_text(encoding="utf-8"))) for path in (ROOT / layer).rglob("*.py")]


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def loaded_by(statement):
    command = [sys.executable, "-c", f"import sys; {statement}; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_point_only_up_the_layout(layer):
    for path, tree in modules(layer):
        used = {[*name.split("."), ""][1] for name in imported(tree) if name.split(".")[0] == "seaglint"}
        assert used <= set(LAYERS[: LAYERS.index(layer) + 1]), path


def test_retrieval_never_touches_truth():
    names = [
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for path, _ in modules("retrieval")
        if path.stem != "__init__"
    ]
    loaded = loaded_by("; ".join(f"import seaglint.{name}" for name in names))
    assert "seaglint.retrieval.chain" in loaded
    assert not loaded & {f"seaglint.simulator.{name}" for name in KNOWS_THE_TRUTH}
    for path, tree in modules("retrieval"):
        attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert not attributes & {"sea", "atmosphere", "errors", "seed"}, path


def test_the_plain_integral_shares_no_code_with_the_kernel():
    tree = ast.parse((ROOT / "validation" / "plain_integral.py").read_text(encoding="utf-8"))
    assert not any(name.startswith("seaglint") for name in imported(tree))


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [path.parent.relative_to(ROOT).parts for layer in LAYERS for path in (ROOT / layer).rglob("__init__.py")]
    assert sorted(listed) == sorted(
        ".".join(parts if parts[0] == "seaglint" else ("seaglint", *parts)) for parts in folders
    )


def test_every_public_name_resolves_and_is_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in sg.__all__:
        assert getattr(sg, name).__doc__, name
        assert f"`{name}" in page, name


def test_the_command_line_and_a_scenario_load_no_heavy_library():
    loaded = loaded_by("import seaglint.cli, seaglint as sg; sg.load_scenario('tds1')")
    assert not loaded & {"numba", "scipy", "xarray", "astropy", "matplotlib"}
