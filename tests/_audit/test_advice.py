"""Apply the suggested order of bases to random classes, and run the result."""

import random
import re

import mcombo

NAMES = ("save", "load")


def random_program(chance):
    lines, classes = [], []
    for index in range(chance.randint(3, 6)):
        parent = chance.choice(classes) if classes and chance.random() < 0.25 else ""
        lines += [f"class C{index}({parent}):", "    size = 0"]
        for name in NAMES:
            rest = chance.choice([None, "", f", *super().{name}()", f", *super().{name}()"])
            if rest is not None:
                lines.append(f"    def {name}(self): return ['C{index}'{rest}]")
        classes.append(f"C{index}")
    bases = chance.sample(classes, chance.randint(2, len(classes)))
    return "\n".join(lines), f"class Page({', '.join(bases)})"


def what_runs(classes, head):
    """For each name that can be called, the classes whose methods run."""
    exec(f"{classes}\n{head}: ...", names := {})
    ran = {}
    for name in NAMES:
        try:
            ran[name] = getattr(names["Page"](), name)()
        except AttributeError:
            continue
    return ran


def test_advice_revives_the_method_and_loses_no_other(tmp_path):
    chance, followed = random.Random(0), {}
    for number in range(600):
        classes, head = random_program(chance)
        try:
            followed[f"p{number}.py"] = classes, what_runs(classes, head)
        except TypeError:  # Python has no MRO for it
            continue
        (tmp_path / f"p{number}.py").write_text(f"{classes}\n{head}: ...")
    advice = {}
    for finding in mcombo.lint(tmp_path, everything=True):
        if found := re.match(r"(\w+)\.(\w+) .*Write (class Page\(.*\))", finding.message):
            advice.setdefault(finding.file.rpartition("/")[2], []).append(found.groups())
    assert len(advice) > 50
    for file, pieces in advice.items():
        [head] = {head for _, _, head in pieces}
        classes, before = followed[file]
        after = what_runs(classes, head)
        for name, ran in before.items():
            assert [each for each in after[name] if each in ran] == ran, (classes, head)
        for owner, name, _ in pieces:
            assert owner in after[name], (classes, head)
