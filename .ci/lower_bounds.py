"""Prints each dependency of softdyno and its extras, pinned at its stated lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
# NiceGUI needs newer releases of some of these than softdyno does. .ci/installed runs the app.
optional = project["optional-dependencies"]
extras = [names for key, names in optional.items() if key not in ("dev", "app")]
for names in (project["dependencies"], *extras):
    for name in names:
        if ";" in name:  # an upper bound for another system
            continue
        if ">=" not in name:
            raise SystemExit(f"{name} states no lower bound.")
        print(name.replace(">=", "=="))
