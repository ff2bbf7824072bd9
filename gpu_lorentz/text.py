"""Text from stores, configs and paths, made safe to show: it can neither steer nor compute."""

import io
import os
import re
import sys

# Control codes other than tab and newline, and the marks that reorder a line.
_STEERING = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def inert(text: object) -> str:
    """Makes text safe for a terminal, by spelling out control codes, as in `\\x1b`."""
    return _STEERING.sub(lambda code: code[0].encode("unicode_escape").decode(), str(text))


def write_any_symbol() -> None:
    """Lets a program's output hold symbols such as ρ, and never fail on one.

    A pipe or a file gets UTF-8, unless PYTHONIOENCODING asks otherwise. Windows would give it a
    code page without Greek letters.
    """
    for stream, errors in ((sys.stdout, "replace"), (sys.stderr, "backslashreplace")):
        if isinstance(stream, io.TextIOWrapper):
            is_settled = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_settled else "utf-8", errors=errors)


def inert_cell(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would take for a formula."""
    is_formula = text.startswith(("\t", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * is_formula + inert(text)
