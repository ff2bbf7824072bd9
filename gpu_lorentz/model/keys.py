"""The means to declare a config key: its section, its range, its label and its role."""

from enum import Enum, auto
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag

from . import limits

Settings = dict[str, Any]
T = TypeVar("T")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Name(NamedTuple):
    """A quantity in words, and its symbol if it has one. An underscore begins a subscript."""

    words: str
    symbol: str = ""
    units: str = "1"

    @property
    def brief(self) -> str:
        """The symbol alone if there is one, for a legend or the head of a column."""
        return self.symbol or self.words

    @property
    def full(self) -> str:
        """The words and the symbol, for an axis."""
        return f"{self.words} {self.symbol}".strip()


class Role(Enum):
    """How planning treats a measurement's key that has this in its annotation."""

    SPAN = auto()  # a time, which is rounded to whole steps
    DERIVED = auto()  # its default follows from other keys
    SIZE = auto()  # lowering it saves memory


OneOrMany = Annotated[
    Annotated[T, Tag("<one>")] | Annotated[tuple[T, ...], Field(min_length=1), Tag("<many>")],
    Discriminator(lambda value: "<many>" if isinstance(value, list | tuple) else "<one>"),
]
Positive = Annotated[float, Field(gt=0), Field(ge=limits.SMALLEST, le=limits.LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=limits.LARGEST)]
Signed = Annotated[float, Field(ge=-limits.LARGEST, le=limits.LARGEST)]
Bins = Annotated[int, Field(ge=1, le=limits.BINS)]


def as_tuple(value: T | tuple[T, ...]) -> tuple[T, ...]:
    return value if isinstance(value, tuple) else (value,)


def short_name(key: str) -> str:
    """A name that can be a keyword argument: `eta` for `channel.eta`, and `left_density`.

    Only two sections are left off. The others' keys, such as `gas.particles` and `run.time`, would
    take the name of a result.
    """
    return key.removeprefix("channel.").removeprefix("field.").replace(".", "_")
