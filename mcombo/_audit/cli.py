"""The command line."""

from __future__ import annotations

import argparse
import contextlib
import functools
import importlib.util
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from mcombo._audit.audit import findings_in
from mcombo._audit.check import problem_at, problems_in
from mcombo._audit.loading import BadTarget, Loader, describe
from mcombo._audit.reports import FORMATS, Progress
from mcombo._errors import CombinationWarning
from mcombo._inspect.explain import explain, mermaid

_BAD_TARGET = 2  # as argparse exits on bad usage
_IMPORTS = (
    " It imports the code, and so runs it. It exits with 1 if it finds anything, or if a module "
    "can't be imported."
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mcombo", description="Find and show what methods run.")
    version = sys.modules["mcombo"].__version__
    parser.add_argument("--version", action="version", version=f"mcombo {version}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, about in (
        ("audit", "find methods that are cut off or skipped, in any project"),
        ("check", "list the hooks that would never run"),
    ):
        command = commands.add_parser(
            name, help=f"{about} (imports the code)", description=f"{about.capitalize()}.{_IMPORTS}"
        )
        command.add_argument(
            "targets",
            nargs="*",
            metavar="TARGET",
            help="a dotted name, a file or a folder; with DJANGO_SETTINGS_MODULE set and none "
            "given, the project's own apps",
        )
        command.add_argument(
            "--exclude",
            action="append",
            default=[],
            metavar="PATTERN",
            help="leave out a module or path, and all below it; takes wildcards; repeatable",
        )
        command.add_argument("--format", choices=FORMATS, default="text")
    commands.choices["audit"].add_argument(
        "--everything",
        action="store_true",
        help="also report a cut-off method whose own super() call has more to reach",
    )
    about = "show what a method runs, in order"
    explaining = commands.add_parser("explain", help=about, description=about)
    explaining.add_argument("targets", nargs=1, metavar="TARGET", help="as pkg.mod:Class.name")
    shape = explaining.add_mutually_exclusive_group()
    shape.add_argument("--source", action="store_true", help="print the generated code")
    shape.add_argument("--mermaid", action="store_true", help="print a Mermaid flowchart")
    return parser


@contextlib.contextmanager
def _importing() -> Iterator[list[str]]:
    """Keep the user's modules off our arguments and our output. Gives a Django project's apps."""
    if "" not in sys.path and os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())  # as `python -m` does
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        with contextlib.redirect_stdout(sys.stderr):
            is_django = "DJANGO_SETTINGS_MODULE" in os.environ and importlib.util.find_spec(
                "django"
            )
            yield _set_up_django() if is_django else []
    finally:
        sys.argv = arguments


def _set_up_django() -> list[str]:
    importlib.import_module("django").setup()  # models can't be imported before this
    configs = importlib.import_module("django.apps").apps.get_app_configs()
    return [
        config.name
        for config in configs
        if not config.name.startswith("django.")
        and {"site-packages", "dist-packages"}.isdisjoint(Path(config.path).parts)
    ]


def _explain(options: argparse.Namespace) -> int:
    module, _, path = options.targets[0].partition(":")
    *holders, name = path.split(".")
    if not (module and holders and name):
        raise BadTarget("write it as pkg.mod:Class.name")
    with _importing():
        subject = functools.reduce(getattr, holders, importlib.import_module(module))
    explanation = explain(subject, name)
    if options.source:
        print(explanation.source.rstrip() or f"# No code is generated for {path}.")
    else:
        print(mermaid(explanation) if options.mermaid else explanation)
    return 0


def _examine(options: argparse.Namespace) -> int:
    progress = Progress()
    loader = Loader(options.exclude, progress)
    with warnings.catch_warnings(record=True) as caught, contextlib.ExitStack() as stack:
        warnings.simplefilter("always", CombinationWarning)
        stack.callback(progress.clear)
        apps = stack.enter_context(_importing())
        if not options.targets and not apps:
            raise BadTarget("name a module, a file or a folder, or set DJANGO_SETTINGS_MODULE")
        for target in options.targets:
            try:
                loader.add_target(target)
            except BadTarget:
                options.targets = [target]
                raise
        for app in () if options.targets else apps:
            loader.add_name(app)
        if not loader.modules and not loader.failures:
            raise BadTarget("there is no Python module in it")
        if options.command == "audit":
            findings = findings_in(loader.modules.values(), (), options.everything)
        else:
            problems = problems_in(loader.modules.values())
            problems += [
                problem_at((each.filename, each.lineno), str(each.message))
                for each in caught
                if each.category is CombinationWarning
            ]
            findings = list(dict.fromkeys(problems))
    if report := FORMATS[options.format](findings, loader.failures):
        print(report)
    return 1 if findings or loader.failures else 0


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # users' names aren't in every code page
    try:
        return _explain(options) if options.command == "explain" else _examine(options)
    except (Exception, SystemExit) as error:  # importing runs the user's code
        reason = error if isinstance(error, BadTarget) else describe(error)
        print(
            f"mcombo: can't {' '.join([options.command, *options.targets])}: {reason}",
            file=sys.stderr,
        )
        return _BAD_TARGET
