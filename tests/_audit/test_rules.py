"""Each rule, on the model as `lint` and as `audit` fill it."""

import runpy
import textwrap

import pytest

import mcombo

COMMON = """
import unittest
class Row:
    def __init__(self, size=0): self.size = size
    def area(self): return self.size ** 2
    def save(self, using=None): self.saved = using
    def delete(self): return 1
    async def refresh(self): self.fresh = True
    def close(self): self.closed = True
"""
LIKELY, WIDER, SILENT = "by default", "with --everything", "never"
CASES = {
    "cut-off": [
        (LIKELY, "class M:\n def save(self): super().save()\nclass C(Row, M): ..."),
        (LIKELY, "class M:\n def setUp(self): self.x = 1\nclass C(unittest.TestCase, M): ..."),
        (LIKELY, "class M:\n def pop(self): return super().pop()\nclass C(list, M): ..."),
        (SILENT, "class M:\n def save(self): super().save()\nclass C(M, Row): ..."),
        (
            SILENT,
            "import typing\nclass M:\n def __init_subclass__(cls): super().__init_subclass__()\n"
            "class C(typing.Generic[typing.AnyStr], M): ...",
        ),
        (
            WIDER,
            "class A:\n def __getstate__(self): return super().__getstate__()\n"
            "class BareMixin:\n def __getstate__(self): return {}\nclass C(BareMixin, A): ...",
        ),
    ],
    "missing-super": [
        (LIKELY, "class C(Row):\n def __init__(self): self.other = 1"),
        (WIDER, "class C(Row):\n def __init__(self): self.size = 1"),
        (WIDER, "class FakeRow(Row):\n def __init__(self): self.other = 1"),
        (WIDER, "class C(Row):\n size = 1\n def __init__(self): self.other = 1"),
        (
            WIDER,
            "class C(Row):\n def __init__(self): self.other = 1\n"
            " @classmethod\n def make(cls): made = cls(); made.size = 1",
        ),
        (LIKELY, "class C(Row):\n def close(self): print()"),
        (LIKELY, "class C:\n def __init_subclass__(cls): print(cls)"),
        (SILENT, "class C(Row):\n def delete(self): return 2"),
        (SILENT, "class C(Row):\n def __init__(self): Row.__init__(self)"),
        (
            SILENT,
            "class C(Row):\n def __init__(self): self.go()\n def go(self): super().__init__()",
        ),
        (
            LIKELY,
            "class A:\n def save(self): print()\nclass B:\n def save(self): super().save()\n"
            "class C(A, B, Row): ...",
        ),
    ],
    "dropped-result": [
        (LIKELY, "class C(Row):\n def delete(self): super().delete()"),
        (WIDER, "class C(Row):\n def delete(self): count = super().delete(); print(count)"),
        (SILENT, "class C(Row):\n def delete(self) -> None: super().delete()"),
        (SILENT, "class C(Row):\n def save(self): super().save()"),
        (
            SILENT,
            "class B(Row):\n def save(self): done = super().save(); return done\n"
            "class C(B):\n def save(self): super().save()",
        ),
    ],
    "dropped-arguments": [
        (LIKELY, "class C(Row):\n def save(self, using=None): super().save()"),
        (LIKELY, "class C(Row):\n def save(self, using=None): super().save(using=None)"),
        (LIKELY, "class C(Row):\n def save(self, *args): super().save()"),
        (
            LIKELY,
            "class B(Row):\n def save(self, *a, **k): super().save(*a, **k)\n"
            "class C(B):\n def save(self, **k): super().save()",
        ),
        (WIDER, "class C(Row):\n def save(self, using=None): print(using); super().save()"),
        (SILENT, "class C(Row):\n def save(self, using=True): super().save(True)"),
        (SILENT, "class C(Row):\n def close(self, **k): super().close()"),
    ],
    "wrong-super": [
        (LIKELY, "class C(Row):\n def close(self): super(self.__class__, self).close()"),
        (LIKELY, "class C(Row):\n def close(self): super(Row, self).close()"),
        (LIKELY, "class C(unittest.TestCase):\n def tearDown(self): super().setUp()"),
        (LIKELY, "class SizeMixin(Row):\n def __init__(self): Row.__init__(self)"),
        (LIKELY, "class C(Row):\n def close(self): super().close"),
        (WIDER, "class C(Row):\n def save(self): super().close()"),
        (SILENT, "class C(Row):\n def close(self): super(C, self).close()"),
    ],
    "not-awaited": [
        (LIKELY, "class C(Row):\n async def refresh(self): return super().refresh()"),
        (LIKELY, "class C(Row):\n async def refresh(self):\n  if super().refresh(): print()"),
        (LIKELY, "class C(Row):\n def refresh(self): super().refresh()"),
        (SILENT, "class C(Row):\n def refresh(self): return super().refresh()"),
    ],
    "runs-twice": [
        (LIKELY, "class C(Row):\n def __init__(self): super().__init__(); Row.__init__(self)"),
        (LIKELY, "class C(Row):\n def close(self): super().close(); Row.close(self)"),
        (
            SILENT,
            "class C(Row):\n def __init__(self, x):\n  if x: super().__init__()\n"
            "  else: Row.__init__(self)",
        ),
    ],
    "reaches-nothing": [
        (LIKELY, "class C(Row):\n def show(self): super().show()\nC()"),
        (LIKELY, "class C:\n def __init__(self, x=0): super().__init__(x)\nlambda: C()"),
        (WIDER, "class C(Row):\n def show(self): super().show()"),
        (SILENT, "class ShowMixin:\n def show(self): super().show()"),
        (SILENT, "class C:\n def __getattr__(self, n): return super().__getattr__(n)\nC()"),
        (
            SILENT,
            "class C:\n def show(self):\n  try: super().show()\n  except AttributeError: pass\nC()",
        ),
    ],
}


def by_lint(file, **options):
    return mcombo.lint(file, **options)


def by_audit(file, **options):
    classes = [each for each in runpy.run_path(str(file)).values() if isinstance(each, type)]
    return mcombo.audit(*classes, **options)


@pytest.mark.parametrize("find", [by_lint, by_audit])
@pytest.mark.parametrize(
    ("code", "when", "text"), [(code, *case) for code, cases in CASES.items() for case in cases]
)
def test_when_it_is_reported(tmp_path, find, code, when, text):
    file = tmp_path / "program.py"
    file.write_text(COMMON + text)
    found = [code in {each.code for each in find(file, everything=e)} for e in (False, True)]
    assert found == [when == LIKELY, when != SILENT]


@pytest.mark.parametrize("find", [by_lint, by_audit])
def test_methods_that_mcombo_calls_need_no_super(tmp_path, find):
    file = tmp_path / "program.py"
    text = """
        from mcombo import primary
        class Case:
            @primary("progn")
            def tearDown(self): print(1)
        class Mine(Case):
            @primary("progn")
            def tearDown(self): len("")
    """
    file.write_text(textwrap.dedent(text))
    assert find(file, everything=True) == []


@pytest.mark.parametrize(
    ("base", "method", "code"),
    [
        ("generic.DetailView", "get(self, *a, **k): super().get(*a, **k)", "dropped-result"),
        ("generic.ListView", "get_queryset(self): super().get_queryset().all()", "dropped-result"),
        ("generic.ListView, LoginRequiredMixin", "other(self): ...", "cut-off"),
        ("models.Model", "save(self): self.name = ''", "missing-super"),
        ("forms.ModelForm", "clean(self): return {}", "missing-super"),
        ("admin.ModelAdmin", "save_model(self, *a): print(a)", "missing-super"),
        ("admin.ModelAdmin", "save_model(self, request, obj, *a): obj.save()", None),
    ],
)
def test_what_it_knows_of_django(tmp_path, base, method, code):
    text = f"""
        from django import forms
        from django.contrib import admin
        from django.contrib.auth.mixins import LoginRequiredMixin
        from django.db import models
        from django.views import generic
        class Mine({base}):
            def {method}
    """
    (tmp_path / "app.py").write_text(textwrap.dedent(text))
    assert [each.code for each in mcombo.lint(tmp_path)] == ([code] if code else [])
