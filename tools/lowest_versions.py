"""Prints a pip constraint for each dependency in pyproject.toml, which holds it at its lower bound."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def lowest(requirement: str) -> str:
    bounded = re.fullmatch(r"(?P<name>[\w.-]+)>=(?P<version>[\w.]+)(,.*)?", requirement)
    if not bounded:
        raise SystemExit(f"{PYPROJECT}: {requirement} has no lower bound. Write it as name>=version.")
    return f"{bounded['name']}=={bounded['version']}"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in requirements:
            if not requirement.startswith("seaglint["):
                print(lowest(requirement))


if __name__ == "__main__":
    main()
