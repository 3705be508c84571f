"""Runs every sh and python example in the README and the manual, each page in an empty folder."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

if __name__ == "__main__":
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))):
        text = page.read_text(encoding="utf-8")
        for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
            assert (page.parent / link).exists(), f"{page.name} links to {link}, which is not there"
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(ROOT / "examples", Path(folder, "examples"))
            for language, code in re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", text):
                print(f"\n== {page.name}\n{code}", flush=True)
                command = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
                subprocess.run(
                    [*command, code], cwd=folder, env=os.environ | {"PATH": path}, check=True
                )
