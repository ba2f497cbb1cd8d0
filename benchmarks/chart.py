"""Draw docs/calls.svg from the first table in docs/performance.md."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parents[1] / "docs"
COLOURS = ("#7fb2e5", "#1f5fa8")


def main():
    page = (DOCS / "performance.md").read_text(encoding="utf-8")
    table = re.search(r"(^\|.*\n)+", page, re.MULTILINE)[0].replace("`", "")
    header, _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines())
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "mcombo"})
    figure, panel = plt.subplots(figsize=(9, 4.4), layout="constrained")
    for column, colour in enumerate(COLOURS, 1):
        places = [index + (column - 1.5) * 0.38 for index in range(len(rows))]
        lengths = [float(row[column]) for row in rows]
        panel.barh(places, lengths, 0.38, label=header[column], color=colour)
    panel.axvline(1, color="black", linewidth=1, linestyle="--", label="super() chain")
    panel.set_yticks(range(len(rows)), [row[0] for row in rows])
    panel.invert_yaxis()
    panel.set_xlabel("time of a call (lower is better)")
    panel.legend(loc="upper right", frameon=False)
    figure.savefig(DOCS / "calls.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
