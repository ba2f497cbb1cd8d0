"""Run a Markdown page's Python examples in order, and check what each prints.

An example that prints is followed by a `text` block with its output.
"""

import contextlib
import io
import re
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def without_times(text):
    return re.sub(r"\d+\.\d+ ms *", "", text)


def outputs(page):
    """For each example: what it printed, and the block that comes after it."""
    blocks = list(BLOCK.finditer(page))
    names = {"__name__": "__main__"}
    for block, following in zip(blocks, [*blocks[1:], None], strict=False):
        if block[1] == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(block[2], "example.py", "exec"), names)
            yield printed.getvalue(), following


if __name__ == "__main__":
    for printed, following in outputs(Path(sys.argv[1]).read_text(encoding="utf-8")):
        shown = following[2] if following and following[1] == "text" else ""
        if without_times(printed) != without_times(shown):
            sys.exit(f"An example printed:\n{printed}\nbut the page shows:\n{shown}")
        print("ran an example")
