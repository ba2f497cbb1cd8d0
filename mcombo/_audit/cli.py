"""The command line."""

from __future__ import annotations

import argparse
import atexit
import contextlib
import functools
import gc
import importlib
import inspect
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from mcombo._audit import django_project
from mcombo._audit.audit import findings_in
from mcombo._audit.check import problem_at, problems_in
from mcombo._audit.files import BadTarget, Exclusion
from mcombo._audit.lint_command import run_lint
from mcombo._audit.loading import Loader, NotImported, describe
from mcombo._audit.reports import FORMATS, Progress, Report, escaped
from mcombo._audit.settings import settings_for
from mcombo._errors import CombinationWarning
from mcombo._inspect.explain import explain, mermaid
from mcombo._inspect.whole_class import ClassExplanation

_BAD_TARGET = 2  # as argparse exits on bad usage
_INTERRUPTED = 130  # as a shell reports Ctrl-C
_EXITS = "It exits with 1 if it finds anything, or if a module can't be {}."


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mcombo", description="Find and show what methods run.")
    version = sys.modules["mcombo"].__version__
    parser.add_argument("--version", action="version", version=f"mcombo {version}")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "find broken super() chains in any project"
    linting = commands.add_parser(
        "lint",
        help=f"{about} (only reads the code)",
        description=f"{about.capitalize()}. It runs none of the code. {_EXITS.format('read')}",
    )
    linting.add_argument(
        "targets", nargs="*", metavar="PATH", help="a file or a folder; default: ."
    )
    linting.add_argument(
        "--python", metavar="PATH", help="look for packages in this environment or Python"
    )
    linting.add_argument(
        "--since", metavar="REF", help="report only what is new since this git commit"
    )
    for name, about in (
        ("audit", "find those in live classes too, and faults in hooks"),
        ("check", "list the hooks that would never run"),
    ):
        commands.add_parser(
            name,
            help=f"{about} (imports the code)",
            description=f"{about.capitalize()}. It imports the code, and so runs it. "
            + _EXITS.format("imported"),
        ).add_argument(
            "targets",
            nargs="*",
            metavar="TARGET",
            help="a dotted name, a file or a folder; in a Django project, by default its own apps",
        )
    for name in "lint", "audit", "check":
        _add_reporting_options(commands.choices[name], has_codes=name != "check")
    about = "show what a method runs, in order, or what hooks a whole class has"
    explaining = commands.add_parser("explain", help=about, description=about)
    explaining.add_argument(
        "targets",
        nargs=1,
        metavar="TARGET",
        help="as pkg.mod:Class, pkg.mod:Class.name, or file.py:Class.name",
    )
    shape = explaining.add_mutually_exclusive_group()
    shape.add_argument("--source", action="store_true", help="print the generated code")
    shape.add_argument("--mermaid", action="store_true", help="print a Mermaid flowchart")
    return parser


def _add_reporting_options(command: argparse.ArgumentParser, *, has_codes: bool) -> None:
    repeatable = functools.partial(command.add_argument, action="append", default=[])
    repeatable(
        "--exclude",
        metavar="PATTERN",
        help="leave out a module or path, and all below it; takes wildcards; repeatable",
    )
    command.add_argument("--format", choices=FORMATS, default="text")
    if has_codes:
        repeatable("--select", metavar="CODES", help="report only these codes, with commas between")
        repeatable("--ignore", metavar="CODES", help="report none of these codes")
        command.add_argument(
            "--everything", action="store_true", help="also report what is often deliberate"
        )


@contextlib.contextmanager
def _importing(targets: Sequence[str], loader: Loader) -> Iterator[list[str]]:
    """Set up for importing the user's code, and give a Django project's own apps.

    Inside the block, the user's modules don't see our arguments, and what they print goes to
    stderr.
    """
    if "" not in sys.path and os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())  # as `python -m` does
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        with contextlib.redirect_stdout(sys.stderr):
            manage_py, apps = django_project.take_settings_from_manage_py(targets), []
            try:
                apps = django_project.set_up()
            except Exception as error:
                if manage_py is None:
                    raise
                settings = os.environ[django_project.SETTINGS]  # which nobody asked for, so go on
                loader.failures.append(NotImported(settings, str(manage_py), describe(error)))
            yield apps
    finally:
        sys.argv = arguments


def _explain(options: argparse.Namespace) -> str:
    where, _, path = options.targets[0].rpartition(":")
    if not (where and all(path.split("."))):
        raise BadTarget("write it as pkg.mod:Class, pkg.mod:Class.name, or file.py:Class.name")
    *holders, name = path.split(".")
    loader = Loader()
    with _importing([where], loader):
        is_file = where.endswith(".py")
        module = loader.module_at(Path(where)) if is_file else importlib.import_module(where)
        subject = functools.reduce(getattr, holders, module)
    last = inspect.getattr_static(subject, name, None) if holders else getattr(subject, name)
    if not (holders or isinstance(last, type)):
        raise BadTarget(f"{name} is no class. Write it as pkg.mod:Class, or pkg.mod:Class.name")
    shown = explain(last) if isinstance(last, type) else explain(subject, name)
    methods = shown.hooked.values() if isinstance(shown, ClassExplanation) else [shown]
    if options.source:
        source = "\n".join(each.source for each in methods).rstrip()
        return source or f"# No code is generated for {path}."
    return mermaid(*methods) if options.mermaid else str(shown)


def _load(options: argparse.Namespace, loader: Loader, apps: list[str]) -> None:
    if not (options.targets or apps or loader.failures):
        settings = os.environ.get(django_project.SETTINGS)
        raise BadTarget(
            f"name a module, a file or a folder, as {settings} has no apps of the project's own"
            if settings
            else f"name a module, a file or a folder, or set {django_project.SETTINGS}"
        )
    for target in options.targets:
        try:
            loader.add_target(target)
        except BadTarget:
            options.targets = [target]
            raise
    for app in () if options.targets else apps:
        loader.add_name(app)
    if not (loader.modules or loader.failures or loader.has_passed_over):
        raise BadTarget("there is no Python module in it")


def _examine(options: argparse.Namespace) -> Report:
    first = Path(*options.targets[:1])
    settings = settings_for(options, first) if options.command == "audit" else None
    with Progress("Importing") as progress, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CombinationWarning)
        loader = Loader(settings.exclusion if settings else Exclusion(options.exclude), progress)
        with _importing(options.targets, loader) as apps:
            _load(options, loader, apps)
            if settings is not None:
                findings = settings.kept(findings_in(loader, (), settings.everything))
                return Report(findings, loader.failures)
            problems = problems_in(loader.modules.values())
    problems += [
        problem_at((each.filename, each.lineno), str(each.message))
        for each in caught
        if each.category is CombinationWarning
    ]
    return Report(list(dict.fromkeys(problems)), loader.failures)


def _run(options: argparse.Namespace) -> tuple[str, str, int]:
    """Return the output, a last line for stderr, and the exit code."""
    if options.command == "explain":
        return _explain(options), "", 0
    if is_lint := options.command == "lint":
        atexit.register(gc.freeze)  # to free each syntax tree at exit takes a fifth of the time
    report = run_lint(options) if is_lint else _examine(options)
    summary = report.summary if is_lint and options.format == "text" else ""
    return FORMATS[options.format](report), summary, int(bool(report.findings or report.failures))


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # users' names aren't in every code page
    try:
        output, summary, code = _run(options)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (Exception, SystemExit) as error:  # importing runs the user's code
        reason = error if isinstance(error, BadTarget) else describe(error)
        asked = " ".join([options.command, *options.targets])
        print(escaped(f"mcombo: can't {asked}: {reason}"), file=sys.stderr)
        return _BAD_TARGET
    try:
        print(output, end="\n" if output else "", flush=True)
        if summary:
            print(summary, file=sys.stderr)
    except BrokenPipeError:  # as under `head`; Python would otherwise try again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return code
