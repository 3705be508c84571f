"""Rows of figures as a table in LaTeX or Markdown, for a paper or a README."""

import re
from collections.abc import Sequence

from softdyno.report.page import Rows
from softdyno.report.wording import heading, value_text

_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "\n": " ",
}


def _cells(rows: Rows) -> tuple[list[list[str]], list[bool]]:
    """The headings and the rows as text, and whether each column is of numbers."""
    keys = list(rows[0])
    texts = [[value_text(row[key], key) for key in keys] for row in rows]
    numeric = [any(type(row[key]) in (int, float) for row in rows) for key in keys]
    return [list(map(heading, keys)), *texts], numeric


def _latex_text(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))


def latex_table(rows: Rows, caption: Sequence[str]) -> str:
    """A table that needs the packages booktabs and graphicx."""
    cells, numeric = _cells(rows)
    head, *body = (" & ".join(map(_latex_text, row)) + r" \\" for row in cells)
    lines = [
        r"% This needs \usepackage{booktabs} and \usepackage{graphicx}.",
        r"\begin{table}",
        rf"\caption{{{_latex_text(' '.join(caption))}}}",
        r"\label{tab:controllers}",
        r"\resizebox{\linewidth}{!}{%",
        rf"\begin{{tabular}}{{{''.join('r' if own else 'l' for own in numeric)}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", text.replace("\n", " "))


def markdown_table(rows: Rows, caption: Sequence[str]) -> str:
    """A table as GitHub shows it, and the caption below."""
    cells, numeric = _cells(rows)
    lines = [list(map(_markdown_text, row)) for row in cells]
    lines.insert(1, ["---:" if own else "---" for own in numeric])
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"{table}\n\n{_markdown_text(' '.join(caption))}\n"
