"""All that a study found, as the manual's pages need it."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import gpu_lorentz

from .claims import Claim


@dataclass
class Record:
    name: str
    size: str
    title: str = ""
    method: str = ""
    answer: str = ""  # in one line, for the table that opens the page
    result: str = ""  # in one paragraph, with the measured numbers
    figures: dict[str, str] = field(default_factory=dict)  # file: caption
    tables: list[list[list[str]]] = field(default_factory=list)  # each begins with its header
    downloads: list[str] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    precisions: dict[str, str] = field(default_factory=dict)  # by run
    warnings: dict[str, list[str]] = field(default_factory=dict)  # by run
    collisions: float = 0.0

    @property
    def surprises(self) -> list[Claim]:
        """The claims whose outcome is not the one that the study's text reports."""
        return [claim for claim in self.claims if not claim.is_as_described(self.size == "paper")]

    def save(self, folder: Path) -> None:
        text = json.dumps(asdict(self), indent=1, ensure_ascii=False)
        (folder / f"{self.name}.json").write_text(text + "\n", encoding="utf-8")


def _read_claim(stored: dict[str, Any]) -> Claim:
    """Needs every field: with a default for a missing mark, a found claim would be confirmed."""
    return Claim(**{one.name: stored[one.name] for one in fields(Claim)})


def read_record(path: Path) -> Record:
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        return Record(**stored | {"claims": list(map(_read_claim, stored["claims"]))})
    except (ValueError, TypeError, KeyError) as error:
        raise gpu_lorentz.InputError(
            f"{path} is damaged, or from an earlier version. Run its study again."
        ) from error
