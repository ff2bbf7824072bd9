"""The manual's two pages of results, from what the studies recorded."""

import json
from pathlib import Path
from typing import Any

from PIL import Image

_INTRODUCTIONS = {
    "paper": """# The paper, reproduced

The figures, the table and the numerical claims of Larralde, Leyvraz and Mejía-Monasterio,
*Transport properties of a modified Lorentz gas*. The paper does not say where its walls stand or
how it normalises the Onsager coefficients; [the model](model.md) gives our conventions. Nothing is
rescaled to match. Where the paper's number is known to differ, ours is checked against
[independent programs](model.md#reference-values) instead. A verdict of *agrees* or *differs* is
about a number of the paper's; *confirmed* is about what theory or another of our runs predicts.
""",
    "beyond": """# Beyond the paper

The questions that the paper leaves open. A null result means that the effect, if there is one, is
smaller than about four times the error shown.
""",
}

_METHOD = """
`python -m experiments --publish` writes this page from the stores; see
[running the studies](experiments.md). Errors are one standard error. A claim fails if it is off by
more than 4 of them (4.5 for the worst of many values), beyond the allowance in brackets for what
the claim itself neglects. Transport coefficients here are those of isolated rings and finite
channels, which [differ from the bulk's](transport.md#bulk-or-isolated) by a few per cent.
"""


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _section(record: dict[str, Any], part: str) -> str:
    size = f"Run at size `{record['size']}`: {record['collisions']:.1e} collisions."
    if record["size"] != "paper":
        size += (
            f" **Size `paper` has not been run**; it takes about "
            f"{record['collisions_at_paper_size']:.0e} collisions."
        )
    lines = [f"## {record['title']}", "", record["summary"], "", " ".join([size, *record["notes"]])]
    lines += [
        f"\n![{Path(name).stem.replace('_', ' ')}](figures/{name})" for name in record["figures"]
    ]
    stated = "stated or expected" if part == "paper" else "expected"
    lines += ["", _row("claim", stated, "ours", "verdict", "size"), _row(*["---"] * 5)]
    lines += [_row(*claim[:4], record["size"]) for claim in record["claims"]]
    return "\n".join(lines) + "\n"


def publish(part: str, records: list[Path], docs: Path) -> None:
    """Each record lies beside its figures."""
    (docs / "figures").mkdir(parents=True, exist_ok=True)
    sections = []
    for path in records:
        record = json.loads(path.read_text(encoding="utf-8"))
        sections.append(_section(record, part))
        for name in record["figures"]:
            with Image.open(path.parent / name) as picture:
                small = picture.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
                small.save(docs / "figures" / name, optimize=True)
    page = "\n".join([_INTRODUCTIONS[part] + _METHOD, *sections])
    (docs / f"{part}.md").write_text(page, encoding="utf-8")
