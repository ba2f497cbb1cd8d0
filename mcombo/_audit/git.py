"""Ask git what it ignores, and what a commit holds. Nothing here changes the repository."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path

from mcombo._audit.files import BadTarget


def _git(folder: Path, *arguments: str, given: bytes = b"") -> bytes | None:
    """Return what the command prints, or None if it fails."""
    # A repository's own settings could name a program to run as its file monitor.
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", *arguments]
    # In a commit hook these describe the hook's own folder, and would mislead git in another.
    variables = {k: v for k, v in os.environ.items() if k not in ("GIT_DIR", "GIT_INDEX_FILE")}
    try:
        done = subprocess.run(command, cwd=folder, input=given, capture_output=True, env=variables)
    except OSError:
        return None
    return done.stdout if done.returncode == 0 else None


def ignored_in(folder: Path) -> set[Path]:
    """Return the paths below a folder that git ignores.

    If git ignores the folder itself, the user asked for it on purpose, so there are none.
    """
    if _git(folder, "check-ignore", "-q", ".") is not None:
        return set()
    options = "--others", "--ignored", "--exclude-standard", "--directory", "-z"
    names = (_git(folder, "ls-files", *options) or b"").split(b"\0")
    return {folder / os.fsdecode(name) for name in names if name} - {folder}


def root_of(folder: Path) -> Path:
    found = _git(folder, "rev-parse", "--show-toplevel")
    if found is None:
        raise BadTarget(f"--since needs git and a repository, and {folder} is in none")
    return Path(os.fsdecode(found.rstrip(b"\n"))).resolve()


def copy_python_files(root: Path, reference: str, destination: Path) -> None:
    """Write the Python files of a commit to a folder."""
    commit = _git(
        root, "rev-parse", "--verify", "-q", "--end-of-options", f"{reference}^{{commit}}"
    )
    if commit is None:
        raise BadTarget(f"git has no commit {reference!r}. In a shallow clone, fetch it first")
    listing = _git(root, "ls-tree", "-r", "-z", commit.decode().strip()) or b""
    entries = [each.partition(b"\t") for each in listing.split(b"\0")]
    files = [
        (about.split()[2], Path(os.fsdecode(name)))
        for about, _, name in entries
        if about.startswith(b"100") and name.endswith(b".py") and b".." not in name.split(b"/")
    ]
    contents = _git(root, "cat-file", "--batch", given=b"".join(key + b"\n" for key, _ in files))
    if contents is None:
        raise BadTarget(f"git can't read the files of {reference!r}")
    at = 0
    for _, name in files:
        start = contents.index(b"\n", at) + 1
        end = start + int(contents[at:start].split()[2])
        (destination / name).parent.mkdir(parents=True, exist_ok=True)
        (destination / name).write_bytes(contents[start:end])
        at = end + 1
