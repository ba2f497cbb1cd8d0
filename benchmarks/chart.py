"""Draw docs/calls.svg from the first table under each Python in docs/performance.md."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parents[1] / "docs"
SHOWN = {"hand-flattened": "#b0b0b0", "metaclass": "#1f5fa8", "plain class": "#7fb2e5"}


def tables(page):
    pattern = r"^## (Python \S+)\n\n### Calls\n\n((?:\|.*\n)+)"
    for title, table in re.findall(pattern, page, re.MULTILINE):
        header, _, *rows = (
            [cell.strip() for cell in line.split("|")] for line in table.splitlines()
        )
        yield title, [dict(zip(header, row, strict=True)) for row in rows]


def main():
    found = list(tables((DOCS / "performance.md").read_text(encoding="utf-8")))
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "mcombo"})
    figure, panels = plt.subplots(
        1, len(found), figsize=(9, 3.2), sharey=True, layout="constrained"
    )
    for panel, (title, rows) in zip(panels, found, strict=True):
        rows = [row for row in rows if row["depth"] == "4"]
        bars = {name: [float(row[name]) for row in rows] for name in SHOWN}
        for offset, (name, heights) in enumerate(bars.items(), -1):
            places = [index + offset * 0.27 for index in range(len(rows))]
            panel.bar(places, heights, 0.27, label=name, color=SHOWN[name])
        panel.axhline(1, color="black", linewidth=1, linestyle="--", label="super() chain")
        panel.set_xticks(range(len(rows)), [row["methods"] for row in rows])
        panel.set_title(title)
    panels[0].set_ylabel("time at depth 4 (lower is better)")
    panels[0].legend(ncols=2, loc="upper left", frameon=False)
    figure.savefig(DOCS / "calls.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
