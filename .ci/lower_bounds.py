"""Prints each dependency of softdyno and its extras, pinned at its stated lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [names for key, names in project["optional-dependencies"].items() if key != "dev"]
for names in (project["dependencies"], *extras):
    for name in names:
        if ">=" not in name:
            raise SystemExit(f"{name} states no lower bound.")
        print(name.replace(">=", "=="))
