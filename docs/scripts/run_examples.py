"""Runs every sh and python example in the README and the manual, each page in an empty folder.

With --write, each picture that a page shows is taken from the example that draws it. So is each
block of text after a comment such as <!--prints 2-->, from the second command of the last example.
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
WRITING = "--write" in sys.argv
_BLOCK = re.compile(r"(?ms)^(?:<!--prints (\d+)-->\n+)?```(sh|python|text)\n(.*?)^```")


def outputs_of(language: str, code: str, folder: str) -> list[str]:
    """What each command of an example prints."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    commands = [[sys.executable, "-c", code]]
    if language == "sh":
        commands = [["bash", "-ec", line] for line in code.replace("\\\n", "").splitlines()]
    outputs = []
    for command in commands:
        print(f"\n{command[-1]}", flush=True)
        environment = os.environ | {"PATH": path}
        outputs.append(subprocess.check_output(command, cwd=folder, env=environment, text=True))
    return outputs


def with_outputs(text: str, folder: str) -> str:
    """Run a page's examples. Gives the page with what they print now."""
    outputs: list[str] = []

    def replaced(block: re.Match[str]) -> str:
        number, language, code = block.groups()
        if language != "text":
            outputs[:] = outputs_of(language, code, folder)
        if not number:
            return block[0]
        lines = outputs[int(number) - 1].splitlines()
        shown = "".join(f"{line.rstrip()}\n" for line in lines)
        return f"<!--prints {number}-->\n\n```text\n{shown}```"

    return _BLOCK.sub(replaced, text)


if __name__ == "__main__":
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))):
        print(f"\n== {page.name}", flush=True)
        text = page.read_text(encoding="utf-8")
        for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
            there = (page.parent / link).exists() or WRITING
            assert there, f"{page.name} links to {link}, which is not there"
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(ROOT / "examples", Path(folder, "examples"))
            fresh = with_outputs(text, folder)
            if WRITING and fresh != text:
                page.write_text(fresh, encoding="utf-8")
            for name in re.findall(r"\]\(images/([^)]+)\)", text):
                if WRITING and Path(folder, name).exists():
                    picture = PIL.Image.open(Path(folder, name)).convert("RGB")
                    picture.quantize(128).save(page.parent / "images" / name, optimize=True)
