import ast
import graphlib
import sys

from tests.wheels import ROOT, succeed

# Each step may import only from itself and those before it.
STEPS = {
    "declare": "_errors _callables _super_calls _parameters _kinds _method _declare "
    "_ledger _class_body",
    "collect": "_hosts _collect",
    "combine": "_nodes forms _groups _combination _operators _short_form _builtins _generic "
    "_patches _plan_checks _plan",
    "compile": "_runtime _source _module _emit _gate _compile _disguise",
    "install": "_entry _watches _class_entry _typos _install _route _meta",
    "use": "_add _muted _resolve _tree _explain _recording _trace _check _standalone _cli __main__",
}


def imports_in(package):
    """For each module, the full names of all that it imports."""
    graph = {}
    for path in package.glob("*.py"):
        nodes = [
            n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.ImportFrom)
        ]
        graph[path.stem] = {f"{node.module}.{alias.name}" for node in nodes for alias in node.names}
    return graph


def within(package):
    return {
        module: {name.split(".")[1] for name in names if name.startswith(f"{package.name}.")}
        for module, names in imports_in(package).items()
        if module != "__init__"
    }


def test_no_step_imports_a_later_one():
    rank = {module: n for n, modules in enumerate(STEPS.values()) for module in modules.split()}
    graph = within(ROOT / "mcombo")
    assert set(graph) == set(rank)
    assert [(a, b) for a in graph for b in graph[a] if rank[b] > rank[a]] == []


def test_no_package_has_a_cycle():
    for package in ROOT / "mcombo", *(ROOT / "integrations").glob("mcombo_*"):
        graph = within(package)
        assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_private_names_of_other_packages_stay_in_one_place():
    found = {
        (package.name, module, name.split(".")[0])
        for package in (ROOT / "integrations").glob("mcombo_*")
        for module, names in imports_in(package).items()
        for name in names
        if name.startswith(("mcombo._", "pluggy._"))
    }
    assert found == {("mcombo_pluggy", "_private", "pluggy")}


def test_importing_loads_nothing_heavy():
    loaded = succeed(
        sys.executable, "-c", "import mcombo, sys; print(*sys.modules)", cwd=ROOT
    ).split()
    heavy = ("wrapt", "asyncio", "django", "pluggy", "mypy", "mcombo_", "mcombo._explain")
    assert "mcombo" in loaded
    assert [name for name in loaded if name.startswith(heavy)] == []
