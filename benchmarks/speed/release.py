"""Runs commands with an earlier release's source, in the same environment as today's."""

import io
import os
import subprocess
import sys
import tarfile

from benchmarks.harness import ROOT
from benchmarks.speed.peers.serve import seconds

FIRST_RELEASE, LAST_RELEASE = "374f5e0", "4c7b61c"


def release_source(release: str) -> str:
    """The folder that holds the release's package, unpacked from git on first use."""
    home = ROOT / ".peers" / f"release-{release}"
    if not home.exists():
        archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(home, filter="data")
    return str(home / "src")


def command_seconds(cache: str, *words: str, source: str = str(ROOT / "src")) -> float:
    """The time of one whole softdyno command, with its machine code kept in that folder."""
    line = [sys.executable, "-m", "softdyno", *words]
    environment = os.environ | {"SOFTDYNO_CACHE_DIR": cache, "PYTHONPATH": source}
    environment.pop("SOFTDYNO_COMPILE", None)
    return seconds(lambda: subprocess.run(line, env=environment, capture_output=True, check=True))
