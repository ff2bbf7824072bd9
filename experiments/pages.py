"""The text of the manual's two pages of results, from what the studies recorded."""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence

from .claims import Claim
from .record import Record

_PAPER = """\
# The paper, reproduced

H. Larralde, F. Leyvraz and C. Mejía-Monasterio, *Transport properties of a modified Lorentz gas*,
J. Stat. Phys. **113**, 197 (2003). This page tests its figures, its table and its numerical claims,
in [our conventions](model.md). Nothing is rescaled to match. Figure numbers are the paper's.
We had its text and captions, but not its pictures."""

_BEYOND = """\
# Beyond the paper

New results, and answers to questions that [the paper](paper.md) leaves open. Unless stated, the
lattice is the paper's, η = 1 and T = 150."""

_READING = """\
J_ρ and J_u are the currents of particles and of energy, and L_ab is the Onsager matrix that links
them to the gradients of μ/T and 1/T. The [reduced matrix](model.md#observables) l_ab is L_ab over
the particles per unit length and a power of T. In figures, ρ is the density per free area.

Errors are one standard error. A claim holds only if the data fit it within 4 of them, and also put
its nearest *rival* more than 4 away; the brackets give that distance. An *allowance* is the size of
what the claim itself neglects, and is taken off both distances.
[The rules](experiments.md#verdicts) give the details, and say how to run the studies."""

_NO_SCORE = (
    "These counts are no score of predictions: many rows are checks of known results, many share a "
    "run, and the [found](experiments.md#found) ones took their form from the data."
)


def _table(rows: Sequence[Sequence[str]]) -> str:
    """Leaves out the columns that are empty."""
    kept = [column for column in zip(*rows, strict=True) if any(column[1:])]
    header, *body = zip(*kept, strict=True)
    lines = (header, ["---"] * len(header), *body)
    return "\n".join(
        "| " + " | ".join(c.replace("|", "\\|") for c in line) + " |" for line in lines
    )


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 110, break_long_words=False, break_on_hyphens=False)


def _link(text: str, record: Record) -> str:
    anchor = re.sub(r"[^\w -]", "", record.title).lower().replace(" ", "-")
    return f"[{text}](#{anchor})"


def _verdict(claim: Claim) -> str:
    word = claim.verdict if claim.outcome == "holds" else f"**{claim.verdict}**"
    return f"{word}: {claim.reason}" if claim.reason else word


def _provenance(record: Record) -> str:
    runs = defaultdict(list)
    for run, precision in record.precisions.items():
        runs[precision].append(f"`{run}`")
    text = f"Size `{record.size}`, {record.collisions:.1e} collisions. "
    text += " ".join(
        f"In {precision} precision: {', '.join(runs[precision])}." for precision in runs
    )
    if record.size != "paper":
        text += " **Size `paper` has not been run**, so the text may say more than the table shows."
    warned = [f"- `{run}` warns: {one}" for run, said in record.warnings.items() for one in said]
    if not warned:
        return _wrapped(text)
    folded = f"<details><summary>The runs' warnings ({len(warned)})</summary>"
    return "\n\n".join([_wrapped(text), folded, "\n".join(warned), "</details>"])


def _section(record: Record) -> str:
    blocks = [f"## {record.title}", _wrapped(record.result)]
    for name, caption in record.figures.items():
        words = name.removesuffix(".png").replace("_", " ")
        blocks += [f"![{words}](figures/{name})", _wrapped(f"*{caption}*")]
    blocks += [record.method, *map(_table, record.tables)]
    blocks += [f"The same as a file: [{name}](results/{name})." for name in record.downloads]
    rows = [[c.text, c.stated, c.ours, c.allowance, c.rival, _verdict(c)] for c in record.claims]
    blocks += [_table([["claim", "stated", "ours", "allowance", "rival", "verdict"], *rows])]
    return "\n\n".join(filter(None, [*blocks, _provenance(record)]))


def _scoreboard(records: list[Record]) -> str:
    """Counts the paper's claims by verdict, and says what those of each kind are about."""
    verdicts = ("reproduced", "found", "differs", "open")
    topics: dict[str, Counter[str]] = {verdict: Counter() for verdict in verdicts}
    links: dict[str, str] = {}
    for record in records:
        for claim in (claim for claim in record.claims if claim.is_papers):
            topic = {
                "holds": record.title if claim.found_because else record.answer,
                "fails": claim.differs_because,
                "undecided": claim.open_because and claim.text,
            }.get(claim.outcome) or f"{claim.text} (unexplained)"
            topics.setdefault(claim.verdict, Counter())[topic] += 1
            links.setdefault(topic, _link(topic, record))
    rows = [
        [verdict, str(about.total()), "; ".join(f"{links[t]} ({n})" for t, n in about.items())]
        for verdict, about in topics.items()
    ]
    return _table([["verdict", "claims", "which"], *rows])


def _tally(records: list[Record]) -> str:
    """Counts the claims that are not the paper's."""
    counts = Counter(c.verdict for record in records for c in record.claims if not c.is_papers)
    usual = ["confirmed", "found", "inconclusive"]
    listed = ", ".join(f"{counts[v]} {v}" for v in dict.fromkeys([*usual, *counts]) if counts[v])
    return listed or "none"


def page(part: str, records: list[Record]) -> str:
    if part == "paper":
        others = "The other rows below check our runs against theory and independent programs"
        tally = _wrapped(f"{others}: {_tally(records)}. {_NO_SCORE}")
        opening = [_PAPER, _scoreboard(records), tally]
    else:
        answers = [[_link(one.title, one), one.answer, _tally([one])] for one in records]
        tally = _wrapped(f"The rows below: {_tally(records)}. {_NO_SCORE}")
        opening = [_BEYOND, _table([["study", "in short", "its claims"], *answers]), tally]
    return "\n\n".join([*opening, _READING, *map(_section, records)]) + "\n"
