"""The command line."""

from __future__ import annotations

import argparse
import functools
import importlib.util
import io
import os
import sys
import warnings
from collections.abc import Sequence
from types import ModuleType

from mcombo._errors import CombinationError, CombinationWarning
from mcombo._inspect.check import check, describe
from mcombo._inspect.explain import explain, mermaid

_BAD_TARGET = 2  # as argparse exits on bad usage


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mcombo", description="Inspect combined methods.")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "show what a method runs, in order"
    explaining = commands.add_parser("explain", help=about, description=about)
    explaining.add_argument("target", help="as pkg.mod:Class.name")
    shape = explaining.add_mutually_exclusive_group()
    shape.add_argument("--source", action="store_true", help="print the generated code")
    shape.add_argument("--mermaid", action="store_true", help="print a Mermaid flowchart")
    about = "list the methods that would never run, and exit 1 if there are any"
    checking = commands.add_parser("check", help=about, description=about)
    checking.add_argument("modules", nargs="+", metavar="package", help="a package or module")
    return parser


def _load(name: str) -> ModuleType:
    if "" not in sys.path and os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())  # as `python -m` does
    if "DJANGO_SETTINGS_MODULE" in os.environ and importlib.util.find_spec("django"):
        importlib.import_module("django").setup()  # models can't be imported before this
    return importlib.import_module(name)


def _explain(options: argparse.Namespace) -> int:
    module, _, path = options.target.partition(":")
    *holders, name = path.split(".")
    if not (module and holders and name):
        raise ValueError("write it as pkg.mod:Class.name")
    explanation = explain(functools.reduce(getattr, holders, _load(module)), name)
    if options.source:
        print(explanation.source.rstrip() or f"# No code is generated for {path}.")
    else:
        print(mermaid(explanation) if options.mermaid else explanation)
    return 0


def _check(options: argparse.Namespace) -> int:
    modules, problems = [], []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CombinationWarning)
        for name in options.modules:
            try:
                modules.append(_load(name))
            except Exception as error:
                if not isinstance(error.__cause__ or error, CombinationError):
                    raise
                problems.append(describe(error))
        problems += check(*modules)
    problems += [str(each.message) for each in caught if each.category is CombinationWarning]
    print("\n".join(problems) or "No problems found.")
    return 1 if problems else 0


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # the tree's lines aren't in every code page
    is_explain = options.command == "explain"
    try:
        return _explain(options) if is_explain else _check(options)
    except Exception as error:  # importing runs the user's code, which may raise anything
        target = options.target if is_explain else " ".join(options.modules)
        print(f"mcombo: can't {options.command} {target}: {describe(error)}", file=sys.stderr)
        return _BAD_TARGET
