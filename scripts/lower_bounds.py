"""Print pip requirements that hold each dependency to the oldest series that mobnet allows."""

import itertools
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [project["optional-dependencies"][name] for name in ("excel", "geo", "parquet")]
for requirement in itertools.chain(project["dependencies"], *extras):
    name, oldest = requirement.split(">=")
    print(f"{name}=={oldest}.*")
