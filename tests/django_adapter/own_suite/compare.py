"""Fail unless each of Django's tests went as on stock Django, apart from the documented query."""

import json
import sys
from pathlib import Path

# It checks tables in the order of a set, and stops at the bad one.
UNSTEADY = "test_loaddata_raises_error_when_fixture_has_invalid_foreign_key"


def difference(stock, ours, mode):
    if ours is None:
        return "it didn't run"
    extra, lookups = ours.get("queries", 0) - stock.get("queries", 0), ours.get("lookups", 0)
    if bool(ours["problems"]) == bool(stock["problems"]):
        return None if extra == lookups else f"{extra} more queries, with {lookups} lookups"
    # Django 5.2 warns of `save`'s positional arguments, and blames its caller, which is our hook.
    excuses = ["assertEqual(ctx.filename, __file__)"] if mode == "tracked" else []
    excuses += ["queries executed"] if lookups else []
    is_excused = all(any(each in problem for each in excuses) for problem in ours["problems"])
    return None if is_excused and ours["problems"] else "\n".join(ours["problems"]) or "it passed"


def main(folder):
    stock, imported, tracked = (
        json.loads((folder / f"{mode}.json").read_text())
        for mode in ("stock", "imported", "tracked")
    )
    wrong = [
        f"{mode}, {test}: {found}"
        for mode, outcomes in {"imported": imported, "tracked": tracked}.items()
        for test in stock
        if not test.endswith(UNSTEADY)
        and (found := difference(stock[test], outcomes.get(test), mode))
    ]
    wrong += [f"imported, {test}: a lookup" for test in imported if "lookups" in imported[test]]
    passed = [
        sum(not each["problems"] for each in run.values()) for run in (stock, imported, tracked)
    ]
    print(*wrong, sep="\n")
    print(
        "Of {} tests, {} pass on stock Django, {} imported and {} tracked.".format(
            len(stock), *passed
        )
    )
    return bool(wrong) or passed[0] < 500


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
