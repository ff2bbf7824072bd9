"""Text from stores, configs and paths, made safe to show: it can neither steer nor compute."""

import re

# Control codes other than tab and newline, and the marks that reorder a line.
_STEERING = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def inert(text: object) -> str:
    """Makes text safe for a terminal, by spelling out control codes, as in `\\x1b`."""
    return _STEERING.sub(lambda code: code[0].encode("unicode_escape").decode(), str(text))


def inert_cell(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would take for a formula."""
    is_formula = text.startswith(("\t", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * is_formula + inert(text)
