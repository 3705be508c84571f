"""Quotes the words of a command for this system's shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def quoted(word: str) -> str:
    """On Windows that takes double quotes, which both cmd and PowerShell understand."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:=/\\+-]+", word):
        return word
    return '"' + word.replace('"', '""') + '"'


def command_text(words: Iterable[str]) -> str:
    """A command as the user would type it."""
    return " ".join(map(quoted, words))
