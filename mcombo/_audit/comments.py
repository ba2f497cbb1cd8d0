"""Read the comments that silence findings, and notice the mistyped ones."""

from __future__ import annotations

import contextlib
import io
import re
import tokenize
from collections.abc import Collection, Iterator
from typing import NamedTuple

_ADDRESSED = re.compile(r"#.*?\bmcombo:\s*(.*)")
# With no brackets, what follows must be a reason. It can't be something that was meant for codes.
_IGNORE = re.compile(r"ignore(?:\[([^\]]*)\]|(?=$|\s+(?![\s\[(:=]|\w+-\w+\s*(?:$|,|#))))")


class Ignore(NamedTuple):
    is_well_formed: bool
    codes: list[str] | None = None  # None for every code

    def silences(self, code: str) -> bool:
        return self.is_well_formed and (self.codes is None or code in self.codes)


def ignores_in(text: str) -> dict[int, Ignore]:
    """Return each comment that is addressed to mcombo, by its line."""
    found = {}
    with contextlib.suppress(SyntaxError, tokenize.TokenError):
        for token in (
            tokenize.generate_tokens(io.StringIO(text).readline) if "mcombo:" in text else ()
        ):
            if token.type == tokenize.COMMENT and (words := _ADDRESSED.match(token.string)):
                match = _IGNORE.match(words[1])
                codes = match and match[1] is not None and re.findall(r"[^\s,]+", match[1])
                found[token.start[0]] = Ignore(bool(match), codes if type(codes) is list else None)
    return found


def mistakes_in(text: str, known: Collection[str]) -> Iterator[tuple[int, str]]:
    """Yield the line of each mistyped comment, and what is wrong with it."""
    for line, (is_well_formed, codes) in ignores_in(text).items():
        if not is_well_formed or codes == []:
            yield line, "this comment silences nothing. Write it as # mcombo: ignore[cut-off]"
        for code in (each for each in codes or () if each not in known):
            yield (
                line,
                f"{code!r} silences nothing, as it is no code. Use some of {', '.join(known)}",
            )
