"""Print pip constraints that hold each run-time dependency at its declared lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["keyring"] + extras["legacy"]:
    print(requirement.replace(">=", "=="))
