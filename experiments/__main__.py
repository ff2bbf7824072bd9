"""Runs the studies, or some of them, and takes up those that were stopped."""

import argparse
import importlib
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import gpu_lorentz

from .claims import Claim
from .lab import SIZES, Lab
from .publish import publish
from .record import Record

STUDIES = {
    "paper": (
        "normalisation",
        "single_particle",
        "equilibrium",
        "pinning",
        "steady_state",
        "normal_transport",
        "gradients",
        "conduction",
        "thermodiffusion",
        "hall",
        "green_kubo",
        "electric",
        "entropy",
        "leaky",
    ),
    "beyond": (
        "height",
        "coefficients",
        "graded",
        "disorder",
        "lyapunov",
        "self_diffusion",
        "horizon",
        "junctions",
        "mixture",
        "casimir",
        "fluctuations",
        "additivity",
        "long_range",
        "engines",
        "three_terminals",
        "nernst",
        "driven_ring",
        "puzzle",
    ),
}


def _in_words(claim: Claim) -> str:
    more = {"allowance": claim.allowance, "rival": claim.rival, "because": claim.reason}
    details = "".join(f"; {key} {words}" for key, words in more.items() if words)
    return f"  {claim.verdict:12} {claim.text}: {claim.ours}; stated {claim.stated}{details}"


def run_study(part: str, name: str, size: str, out: Path, options: dict[str, Any]) -> Record:
    module = importlib.import_module(f"experiments.{part}.{name}")
    title, _, method = str(module.__doc__).strip().partition("\n\n")
    print(f"\n{title}", flush=True)
    record, folder = Record(name, size, title.rstrip("."), method), out / size
    folder.mkdir(parents=True, exist_ok=True)
    record.claims = list(module.study(Lab(record, folder, options)))
    record.save(folder)
    warned = [f"  {run} warns: {one}" for run, said in record.warnings.items() for one in said]
    print(*map(_in_words, record.claims), *warned, sep="\n", flush=True)
    return record


def _sum_up(records: list[Record], size: str) -> int:
    """Returns the exit status."""
    if size == "tiny":
        print("\nAt this size the verdicts mean nothing.")
        return 0
    verdicts = Counter(claim.verdict for record in records for claim in record.claims)
    print("\nClaims: " + ", ".join(f"{count} {word}" for word, count in verdicts.items()) + ".")
    surprises = [(record, claim) for record in records for claim in record.surprises]
    for record, claim in surprises:
        advice = " Run it longer." * (claim.outcome == "undecided")
        print(f"Failed in {record.name}: {claim.text}: {claim.verdict}.{advice}")
    if not surprises:
        rest = " What is undecided here takes size `paper`." * (size != "paper")
        print(f"Passed: no verdict goes against the manual.{rest}")
    return int(bool(surprises))


def _parser(names: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"default: all of {', '.join(names)}")
    parser.add_argument("--size", choices=SIZES, default="quick", help="default: quick")
    parser.add_argument("--out", type=Path, help="for stores and figures; default: results")
    parser.add_argument("--backend", default="auto", help="as for `gpu-lorentz run`")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    parser.add_argument(
        "--publish",
        type=Path,
        nargs="?",
        const=Path("docs"),
        metavar="DOCS",
        help="run nothing, and write the manual's pages from the largest size of each study",
    )
    return parser


def main(arguments: list[str] | None = None) -> int:
    part_of = {name: part for part, names in STUDIES.items() for name in names}
    parser = _parser(list(part_of))
    given = parser.parse_args(arguments)
    if unknown := set(given.studies) - set(part_of):
        parser.error(f"there is no study {', '.join(unknown)}; choose from {', '.join(part_of)}")
    if given.publish and (given.studies or str(given.publish) in part_of):
        parser.error("--publish takes no studies: it publishes all that were run")
    if given.publish and given.out and not given.out.is_dir():
        parser.error(f"there is no folder {given.out} to publish from")
    out = given.out or Path("results")

    try:
        if given.publish:
            new = ", ".join(record.name for record in publish(STUDIES, out, given.publish))
            new = new or "nothing, since it has no study at the published size or above"
            print(f"Wrote the pages in {given.publish}. Taken from {out}: {new}.")
            return 0
        options = {"backend": given.backend, "scheduler": given.scheduler}
        records = [
            run_study(part_of[name], name, given.size, out, options)
            for name in given.studies or part_of
        ]
    except gpu_lorentz.LorentzError as error:
        print(f"Error: {error}", file=sys.stderr)
        return error.exit_status
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        return 130
    return _sum_up(records, given.size)


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    sys.exit(main())
