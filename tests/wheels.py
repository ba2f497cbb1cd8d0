"""Build the distribution, and make environments to install it in."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def run(*command, cwd, **variables):
    """Run a command that can't see the checkout by way of PYTHONPATH."""
    environment = os.environ | {"PYTHONPATH": "", "PYTHONUTF8": "1"} | variables
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")


def succeed(*command, cwd):
    done = run(*command, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(directory, project=ROOT):
    """The wheel, which is built from the sdist, and the sdist."""
    succeed(sys.executable, "-m", "build", "--no-isolation", "--outdir", directory, cwd=project)
    return next(directory.glob("*.whl")), next(directory.glob("*.tar.gz"))


def install(directory, *arguments):
    """A new environment's Python, after `pip install *arguments`."""
    venv.create(directory)
    python = directory / "bin" / "python"
    succeed(sys.executable, "-m", "pip", "--python", python, "install", *arguments, cwd=directory)
    return python
