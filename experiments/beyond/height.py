"""Are two rows enough?

The bulk's coefficients by Helfand moments, in rings of 8 columns with 1.375 particles per disc. The
reduced matrix is per unit height. The wide lattice is the weighted mean of 6, 8 and 12 rows.
"""

from collections.abc import Iterator

from ..bulk import SYMBOLS, SYMMETRIC_ENTRIES
from ..claims import Claim, OffBy, equals, stays_below
from ..figures import draw, level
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

    for name, value in values.items():
        text = f"{name} has settled from {WIDE_FROM} rows on: over the wide lattice's"
        yield equals(text, value[rows >= WIDE_FROM] / wide[name].value, 1, OffBy(0.04))
    for name in ("l_ρρ", "l_ρu"):
        yield equals(
            f"Two rows give the wide lattice's {name}: the ratio", two[name], 1, OffBy(0.025)
        )
    yield stays_below("Two rows fall short in l_uu: the ratio", two["l_uu"], 1)
    yield stays_below("One row falls far short: the same", one["l_uu"], 0.75)
    lab.table(
        {"rows": rows}
        | {name: [value[n] for n in range(len(rows))] for name, value in values.items()}
    )
    lab.conclude(f"{one} {two}", "x")

    caption = (
        "The coefficients against the height. The dotted line and its band are the wide lattice."
    )
    with lab.figure("height", caption, 3) as axes:
        for ax, (name, value) in zip(axes, values.items(), strict=True):
            draw(ax, rows, value)
            level(ax, wide[name])
            ax.set(xlabel="rows", ylabel=SYMBOLS[name], xticks=rows)
            ax.set_ylim(0.6 * wide[name].value, 1.1 * wide[name].value)
