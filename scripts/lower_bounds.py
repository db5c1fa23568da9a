"""Print pip constraints that hold each dependency to the oldest series that mobnet allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    name, oldest = requirement.split(">=")
    print(f"{name}=={oldest}.*")
