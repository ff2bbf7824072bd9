"""Reads TOML as editors really save it: in several encodings, and with typographic characters."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model import limits
from ..model.keys import Settings

# Byte-order marks. UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Undoes what word processors and web pages make of spaces, quotes and minus signs.
_TYPOGRAPHY = str.maketrans("\u00a0\u202f“”‘’−", "  \"\"''-", "\ufeff\u200b\x1a")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Keys and values are ASCII, so a wrong guess at the code page only touches comments.
        return "cp1252"
    return "utf-8"


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the config: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path}: a config may have at most {limits.FILE_BYTES >> 20} MiB")
    text = data.decode(_encoding_of(data), errors="replace")
    return re.sub(r"\r+\n?", "\n", text).translate(_TYPOGRAPHY)


def _quote_line(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    hint = ""
    if re.search(r"=\s*-?\d+,\d", line):
        hint = " Write decimals with a point, and no thousands separator."
    elif re.search(r"=\s*[A-Za-z]", line):
        hint = " Put words in quotes."
    return f"{line.strip()[:80]!r}.{hint}"


def read_toml(path: Path) -> Settings:
    text = _text_of(path)
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = _quote_line(text, str(error))
        raise InputError(f"{path}: is not valid TOML: {error}: {line}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: holds a value that is too long or too deeply nested") from None
    if not settings:
        raise InputError(f"{path}: holds no settings")
    return settings


def _parsed(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (RecursionError, ValueError):
        # TOML refuses `1.` and `.5`: it wants a digit on each side of the point.
        if re.fullmatch(r"[+-]?(\d+\.|\.\d+)([eE][+-]?\d+)?", text):
            return float(text)
        return {"true": True, "false": False}.get(text.lower(), text or None)


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Splits `run.time=100`. Words need no quotes, lists no brackets; an empty value unsets."""
    key, equals, text = assignment.translate(_TYPOGRAPHY).partition("=")
    if not equals:
        raise InputError(f"{assignment!r}: must have the form KEY=VALUE")
    key, value = key.strip().replace('"', ""), _parsed(text := text.strip())
    if value == text and re.fullmatch(r"\[[^][(){}]*\]|[^][(){}]*,[^][(){}]*", text):
        value = [_parsed(item.strip()) for item in text.strip("[]").removesuffix(",").split(",")]
    return key, value
