"""Runs every sh and python example in the README and the manual, each page in an empty folder.

With --pictures, each picture that a page shows is taken from the example that draws it.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import PIL.Image

ROOT = Path(__file__).resolve().parents[2]

if __name__ == "__main__":
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))):
        text = page.read_text(encoding="utf-8")
        for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
            there = (page.parent / link).exists() or "--pictures" in sys.argv
            assert there, f"{page.name} links to {link}, which is not there"
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(ROOT / "examples", Path(folder, "examples"))
            for language, code in re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", text):
                print(f"\n== {page.name}\n{code}", flush=True)
                command = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
                subprocess.run(
                    [*command, code], cwd=folder, env=os.environ | {"PATH": path}, check=True
                )
            for name in re.findall(r"\]\(images/([^)]+)\)", text):
                if "--pictures" in sys.argv and Path(folder, name).exists():
                    picture = PIL.Image.open(Path(folder, name)).convert("RGB")
                    picture.quantize(128).save(page.parent / "images" / name, optimize=True)
