"""Are two rows enough?

The bulk's coefficients by Helfand moments, in rings of 8 columns with 1.375 particles per disc. The
reduced matrix is per unit height. The wide lattice is the weighted mean of 6, 8 and 12 rows.
"""

from collections.abc import Iterator

from ..bulk import SYMBOLS, SYMMETRIC_ENTRIES
from ..claims import Claim, OffBy, equals, exceeds, found, stays_below
from ..figures import MARKERS, draw, level
from ..lab import Lab

WIDE_FROM = 6


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("height", "helfand")
    rows = result.data["channel.rows"].values
    values = {
        name: result["onsager_reduced"][:, *entry] for name, entry in SYMMETRIC_ENTRIES.items()
    }
    wide = {name: value[rows >= WIDE_FROM].pooled() for name, value in values.items()}
    one, two = ({name: values[name][n] / wide[name] for name in wide} for n in (0, 1))

    narrowed = "the rival was narrowed to what these data allow"
    for name, value in values.items():
        text = f"{name} has settled from {WIDE_FROM} rows on: over the wide lattice's"
        settled = value[rows >= WIDE_FROM] / wide[name].value
        yield found(equals(text, settled, 1, OffBy(0.02)), narrowed)
    text = "Two rows give the wide lattice's l_ρρ: the ratio"
    yield found(equals(text, two["l_ρρ"], 1, OffBy(0.015)), narrowed)
    text = "They give too much l_ρu: the ratio"
    yield found(exceeds(text, two["l_ρu"], 1), "we had expected no difference")
    yield stays_below("They give too little l_uu: the ratio", two["l_uu"], 1)
    yield stays_below("One row gives far too little: the same", one["l_uu"], 0.75)
    lab.table(
        {"rows": rows}
        | {name: [value[n] for n in range(len(rows))] for name, value in values.items()}
    )
    shortfall = 1 - two["l_uu"]
    lab.conclude(
        f"""Two rows are enough for particles, and nearly so for energy. They give {two["l_ρρ"]}
        times the l_ρρ of a wide lattice. But their l_ρu is {(two["l_ρu"] - 1).percent} too high,
        and their l_uu {shortfall.percent} too low. From {WIDE_FROM} rows on we resolve no further
        change. One row is a different system, since each disc is its own neighbour: it has only
        {one["l_ρρ"].value:.0%} of the wide lattice's l_ρρ, and {one["l_uu"].value:.0%} of its
        l_uu.""",
        f"For l_ρρ, yes. Their l_uu is {shortfall.percent} below a wide lattice's.",
    )

    caption = "The coefficients against the height. The right panel leaves out the single row."
    with lab.figure("height", caption, 2) as axes:
        for ax, shown in zip(axes, (slice(None), slice(1, None)), strict=True):
            for (name, value), marker in zip(values.items(), MARKERS, strict=False):
                ratio = value[shown] / wide[name].value
                draw(ax, rows[shown], ratio, SYMBOLS[name], fmt=f"{marker}-")
            level(ax, 1)
            ax.set(xlabel="rows", ylabel="over the wide lattice's", xticks=rows[shown])
        axes[0].legend()
