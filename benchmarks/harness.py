"""What the scripts under this folder share: the data folder, tables, and checks against targets."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from softdyno import SoftdynoWarning
from softdyno.cli.output import emit
from softdyno.report.page import Page, Rows
from softdyno.report.wording import value_text

# These scripts read the warnings that matter to them from the summaries.
warnings.simplefilter("ignore", SoftdynoWarning)

ROOT = Path(__file__).resolve().parents[1]
PARTS = ROOT / "vehicles" / "parts"


def data_folder(description: str | None) -> Path:
    """The folder named on the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "data", type=Path, help="the measurements; docs/data.md says where they are"
    )
    folder: Path = parser.parse_args().data
    if not folder.is_dir():
        parser.error(f"{folder} is not a folder. docs/data.md says where to get each data set.")
    return folder


def show(title: str, rows: Rows, notes: Sequence[str] = ()) -> None:
    """Print a table."""
    emit(Page(f"\n{title}", tables={"": rows}, notes=list(notes)), {}, as_json=False)


class Checks:
    """Measured figures beside their targets. A miss fails the script.

    A target that docs/validation.md reports as missed gives the `known` figure. It is still shown
    as missed, and fails the script if it gets more than 5 % worse.
    """

    def __init__(self) -> None:
        self.rows: list[dict[str, object]] = []
        self.failed = False

    def _add(
        self, name: str, value: object, target: str, met: bool, as_known: bool = False
    ) -> None:
        verdict = "yes" if met else "no, as documented" if as_known else "NO"
        self.rows.append(
            {"check": name, "measured": value_text(value), "target": target, "met": verdict}
        )
        self.failed |= not (met or as_known)

    def at_most(self, name: str, value: float, limit: float, known: float = 0.0) -> None:
        self._add(
            name, float(value), f"at most {limit:g}", value <= limit, 0 < value <= 1.05 * known
        )

    def at_least(self, name: str, value: float, limit: float) -> None:
        self._add(name, float(value), f"at least {limit:g}", bool(value >= limit))

    def holds(self, name: str, condition: bool) -> None:
        self._add(name, bool(condition), "yes", bool(condition))

    def finish(self) -> None:
        """Print the checks, and exit with status 1 if any was missed."""
        show("Checks", self.rows)
        sys.exit(int(self.failed))
