import sys

from tests.wheels import ROOT, succeed


def test_importing_loads_nothing_heavy():
    loaded = succeed(
        sys.executable, "-c", "import mcombo, sys; print(*sys.modules)", cwd=ROOT
    ).split()
    heavy = (
        "wrapt",
        "asyncio",
        "django",
        "pluggy",
        "mypy",
        "mcombo_",
        "mcombo._inspect",
        "mcombo._audit",
    )
    assert "mcombo" in loaded
    assert [name for name in loaded if name.startswith(heavy)] == []
