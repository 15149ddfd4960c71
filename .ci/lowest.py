"""Print the lowest version that pyproject.toml allows of each dependency, for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for group in [project["dependencies"], *map(extras.get, ("pennylane", "qiskit", "plot", "sweep"))]:
    for requirement in group:
        print(re.sub(r">=([\d.]+).*", r"==\1", requirement))
