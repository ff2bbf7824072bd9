"""The text of the manual's two pages of results, from what the studies recorded."""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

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
J_ρ and J_u are the currents of particles and of energy, ℒ_ab is the Onsager matrix, and l_ab its
reduced form; [the model](model.md#symbols) lists all symbols. Errors are one standard error.

Beneath each study, a folded table has its claims. A claim holds only if the data fit it within 4
errors, and also put its nearest *rival* more than 4 away. [The rules](experiments.md#verdicts) give
the details, and say how to run the studies."""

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


def _folded(summary: str, *blocks: str) -> str:
    return "\n\n".join([f"<details><summary>{summary}</summary>", *blocks, "</details>"])


def _counted(claims: Iterable[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    usual = ["reproduced", "confirmed", "found", "inconclusive"]
    listed = (f"{counts[v]} {v}" for v in dict.fromkeys([*usual, *counts]) if counts[v])
    return ", ".join(listed) or "none"


def _provenance(record: Record) -> str:
    runs = defaultdict(list)
    for run, precision in record.precisions.items():
        runs[precision].append(f"`{run}`")
    text = (
        f"The study `{record.name}`, at size `{record.size}`: {record.collisions:.1e} collisions."
    )
    return _wrapped(text + "".join(f" In {one} precision: {', '.join(runs[one])}." for one in runs))


def _evidence(record: Record) -> Iterator[str]:
    rows = [[c.text, c.stated, c.ours, c.allowance, c.rival, _verdict(c)] for c in record.claims]
    claims = _table([["claim", "stated", "ours", "allowance", "rival", "verdict"], *rows])
    yield _folded(f"Claims: {_counted(record.claims)}", claims, _provenance(record))
    warned = [f"- `{run}` warns: {one}" for run, said in record.warnings.items() for one in said]
    if warned:
        yield _folded(f"The runs' warnings ({len(warned)})", "\n".join(warned))


def _section(record: Record) -> str:
    blocks = [f"## {record.title}", _wrapped(record.result)]
    if record.size != "paper":
        blocks.append("**Size `paper` has not been run**, so the text may say more than the data.")
    for name, caption in record.figures.items():
        words = name.removesuffix(".png").replace("_", " ")
        blocks += [f"![{words}](figures/{name})", _wrapped(f"*{caption}*")]
    blocks += [record.method, *map(_table, record.tables)]
    blocks += [f"The same as a file: [{name}](results/{name})." for name in record.downloads]
    return "\n\n".join(filter(None, [*blocks, *_evidence(record)]))


_ON_THE_PAPER = {
    "reproduced": "are reproduced",
    "differs": "differ",
    "open": "stay open",
    "found": "hold, but by a test that was [chosen after the run](experiments.md#found)",
}


def _findings_on_the_paper(records: list[Record]) -> str:
    """Counts the paper's claims by verdict, and says what those of each kind are about."""
    topics: dict[str, Counter[str]] = {verdict: Counter() for verdict in _ON_THE_PAPER}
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
    return "\n".join(
        f"- **{about.total()} {_ON_THE_PAPER.get(verdict, verdict)}:** "
        + "; ".join(f"{links[topic]} ({count})" for topic, count in about.items())
        + "."
        for verdict, about in topics.items()
        if about
    )


def page(part: str, records: list[Record]) -> str:
    ours = _counted(claim for one in records for claim in one.claims if not claim.is_papers)
    if part == "paper":
        opening = [_PAPER, "Of its claims:", _findings_on_the_paper(records)]
        tally = f"Our own claims check these runs against theory and independent programs: {ours}."
    else:
        answers = [[_link(one.title, one), one.answer] for one in records]
        opening = [_BEYOND, _table([["study", "what we find"], *answers])]
        tally = f"All claims on this page: {ours}."
    reading = [_READING, _wrapped(f"{tally} {_NO_SCORE}")]
    return "\n\n".join([*opening, *reading, *map(_section, records)]) + "\n"
