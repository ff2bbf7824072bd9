"""Onsager–Casimir without a mirror symmetry.

In a field, time reversal gives only ℒ_ab(B) = ℒ_ba(−B). Any mirror or glide symmetry makes ℒ_ab
even in B, and then that says no more than plain reciprocity, which is why the paper could not test
it. Our six discs have neither: column by column their radii are 1, ½ | 1, ½ | ½, 1 and their η are
1, 0 | 1, 1 | 0, 1. We chose them from 16 random channels for their large effect, and then ran them
afresh, at B = ±12. The symmetries hold for any finite channel, so its ends and its open corridor do
not matter here.
"""

from collections.abc import Iterator

from ..bulk import ENTRIES, SYMBOLS, for_the_step
from ..claims import Claim, OffBy, Rival, equals, exceeds
from ..figures import draw
from ..lab import Lab
from ..measured import stack


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("casimir", "gradient")
    # Each column of the matrix, at each field, comes from runs of its own.
    matrix = result.derive(lambda d: d.onsager_reduced.mean("onsager.temperature_step"))
    minus, plus = matrix[0], matrix[1]
    step = for_the_step(0.3)
    odd = (plus[0, 1] + minus[1, 0]) / (plus[1, 0] + minus[0, 1])
    text = f"Plain reciprocity fails by more than the {step.reason}: l_ρu(B)/l_uρ(B)"
    yield exceeds(text, odd, 1 + step.size)
    ratios = stack(plus[0, 1] / minus[1, 0], minus[0, 1] / plus[1, 0])
    texts = "l_ρu(B)/l_uρ(−B)", "l_ρu(−B)/l_uρ(B)"
    for n, (text, field) in enumerate(zip(texts, (plus, minus), strict=True)):
        plain = Rival("the ratio at one field", field.value[0, 1] / field.value[1, 0])
        yield equals(text, ratios[n], 1, plain, step)
    for name in ("l_ρρ", "l_uu"):
        even = plus[ENTRIES[name]] / minus[ENTRIES[name]]
        yield equals(f"{name}(B)/{name}(−B)", even, 1, OffBy(0.025))
    lab.conclude(
        f"""In a channel with no mirror symmetry, a magnetic field breaks Onsager's reciprocity and
        keeps Casimir's. At B = 12, ℒ_ρu exceeds ℒ_uρ by {(odd - 1).percent}, so the thermopower is
        not even in the field. With the field reversed as well, the two agree: ℒ_ρu(B)/ℒ_uρ(−B) =
        {ratios.pooled()}.""",
        f"ℒ_ρu(B) and ℒ_uρ(B) differ by {(odd - 1).percent}, but ℒ_ρu(B) = ℒ_uρ(−B).",
    )

    caption = "The two cross coefficients trade places when the field is reversed."
    with lab.figure("casimir", caption, inches=(4, 2.9)) as ax:
        fields = result.data["field.magnetic"].values
        for name, marker in (("l_ρu", "o"), ("l_uρ", "s")):
            draw(ax, fields, matrix[:, *ENTRIES[name]], SYMBOLS[name], fmt=marker, ms=5)
        ax.set(xlabel="field $B$", ylabel="reduced cross coefficient", xticks=fields)
        ax.margins(x=0.5, y=0.5)
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=9)
