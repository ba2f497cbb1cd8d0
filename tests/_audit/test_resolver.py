"""The MROs that are read from source, against those that Python makes."""

import importlib.util
import json
import sys
from pathlib import Path

import pytest

from mcombo._audit.files import Exclusion
from mcombo._audit.lint import files_at, without_collecting
from mcombo._audit.source.interpreter import Interpreter
from mcombo._audit.source.modules import Modules
from mcombo._audit.source.resolver import Resolver
from tests.wheels import ROOT, succeed


def read(folder, *excluded):
    """For each class statement, the names along its MRO. None where that is partly unknown."""
    with without_collecting():
        modules = Modules(files_at([folder], Exclusion(excluded)), Interpreter())
        resolver, found = Resolver(modules), {}
        for cls in (cls for module in modules.of_project for cls in resolver.classes_in(module)):
            mro = [each.qualified_name for each in cls.mro] if cls.is_complete else None
            found.setdefault(f"{cls.module}:{cls.qualified_name}", []).append(mro)
    return found


@pytest.mark.parametrize("package", ["django", "rest_framework", "sqlalchemy", "sklearn"])
def test_real_packages_are_exact_or_unknown(package):
    printed = succeed(sys.executable, "-m", "tests._audit.real_mros", package, cwd=ROOT)
    real = json.loads(printed.splitlines()[-1])
    found = read(Path(importlib.util.find_spec(package).origin).parent, "tests")
    written = [name for name in real if name in found]
    inexact = [name for name in written if real[name] not in found[name]]
    assert len(written) > 0.9 * len(real)
    assert [name for name in inexact if None not in found[name]] == []
    assert len(inexact) <= 0.03 * len(written)


LIBRARY = {
    "shop/__init__.py": "from .listed import *\nfrom . import plain",
    "shop/listed.py": "__all__ = ['A']\n__all__ += ['B']\nclass A: ...\nclass B: ...\nclass C: ...",
    "shop/plain.py": "class C(dict): ...\nclass _D: ...\nclass Outer:\n class Inner: ...",
    "shop/circle.py": "import shop.main\nclass E: ...",
    "space/inner/part.py": "class F: ...",
}
EXACT = [
    "from shop.plain import *\nfrom shop import *\nclass X(A, B, C): ...",
    "import shop.plain as p\nAlias = p.Outer\nclass X(Alias.Inner): ...",
    "from .plain import C as X\nclass X(X): ...\nC = int",
    "from .circle import E\nclass X(E): ...",
    "from space.inner import part\nclass X(part.F): ...",
    "try: from shop import A\nexcept ImportError: A = object\nclass X(A): ...",
    "import typing\nif typing.TYPE_CHECKING: B = dict\nelse: B = object\nclass X(B): ...",
    "import sys\nB = int if sys.version_info >= (3, 8) else str\nclass X(B): ...",
    "from typing import *\nT = TypeVar('T')\nclass X(List[T], Sized): ...",
    "from typing import *\nT = AnyStr\nclass G(Generic[T]): ...\nclass X(Generic[T], G[T]): ...",
    "from typing import *\nT = TypeVar('T')\nclass X(Protocol[T]): ...",
    "import collections as c\nclass X(c.namedtuple('P', 'x'), c.abc.Hashable): ...",
    "import collections, io\nclass X(collections.OrderedDict): ...\nclass Y(io.StringIO): ...",
    "def f():\n from shop import A\n class X(A, Late): ...\n return X\nclass Late: ...\nX = f()",
    *(["class X[T](list[T]): ..."] if sys.version_info >= (3, 12) else []),
]
UNKNOWN = [
    "class X(type('A', (), {})): ...",
    "import os\nif os.environ.get('A'): B = dict\nelse: B = list\nclass X(B): ...",
    "try: from absent import B\nexcept ImportError: B = object\nclass X(B): ...",
    "from shop import A\ndef make(A):\n class X(A): ...",
    "for B in dict, list:\n class X(B): ...",
    "from shop.main import B\nclass X(B): ...",
    "class X(object, dict): ...",
]


def mro_of_x(folder, text):
    for name, content in (LIBRARY | {"shop/main.py": text}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    return next(mros[-1] for name, mros in read(folder).items() if name.endswith("X"))


@pytest.mark.parametrize("text", EXACT)
def test_what_it_follows(tmp_path, text):
    found = mro_of_x(tmp_path, text)
    show = "import collections.abc, shop.main as m; print(*(c.__qualname__ for c in m.X.__mro__))"
    assert found == succeed(sys.executable, "-c", show, cwd=tmp_path).split()


@pytest.mark.parametrize("text", UNKNOWN)
def test_what_it_does_not_guess(tmp_path, text):
    assert mro_of_x(tmp_path, text) is None
