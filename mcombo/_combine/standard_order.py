"""The order of befores and afters, which the built-in combinations and in-place hooks all share."""

from __future__ import annotations

from collections.abc import Sequence

from mcombo import forms
from mcombo._declare.method import Method


def between(befores: Sequence[Method], main: forms.Form, afters: Sequence[Method]) -> forms.Form:
    """Run the befores, then `main`, then the afters, and give the value of `main`."""
    return forms.progn(*befores, forms.prog1(main, *afters))
