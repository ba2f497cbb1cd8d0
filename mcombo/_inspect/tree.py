"""Draw rows as a tree, with the columns lined up."""

from __future__ import annotations

import codecs
import os
import sys
from collections.abc import Iterable, Iterator, Sequence

from mcombo._declare.method import Method


class Row:
    def __init__(self, *cells: str, method: Method | None = None) -> None:
        self.cells = cells
        self.method = method
        self.children: list[Row] = []


def descend(rows: Sequence[Row]) -> Iterator[tuple[str, Row]]:
    """Yield each row, top to bottom, with the branches to its left."""
    pending = [("", row, row is rows[-1]) for row in reversed(rows)]
    while pending:  # not recursion: arounds may nest hundreds deep
        stem, row, is_last = pending.pop()
        yield stem + ("└─ " if is_last else "├─ "), row
        stem += "   " if is_last else "│  "
        pending += [(stem, child, child is row.children[-1]) for child in reversed(row.children)]


def draw(rows: Sequence[Row]) -> list[str]:
    table = [(branch + row.cells[0], *row.cells[1:]) for branch, row in descend(rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)).rstrip()
        for cells in table
    ]


def printable(lines: Iterable[str]) -> str:
    """Join the lines into text that the console can show, with ASCII branches if need be."""
    text, encoding = "\n".join(lines), getattr(sys.stdout, "encoding", None) or "utf-8"
    if not codecs.lookup(encoding).name.startswith("utf"):
        text = text.translate(str.maketrans("└├│─", "`||-"))
    return text.encode(encoding, "backslashreplace").decode(encoding)


def short_path(file: str) -> str:
    return file.removeprefix(os.getcwd() + os.sep)


def short_location(method: Method) -> str:
    if method.location is None:
        return "built in"
    file, line = method.location
    return f"{short_path(file)}:{line}"
