"""Runs the studies, or some of them, and takes up those that were stopped."""

import argparse
import importlib
import json
import sys
from pathlib import Path

import gpu_lorentz

from .lab import SIZES, Lab
from .pages import publish

STUDIES = {
    "paper": (
        "equilibrium",
        "pinning",
        "steady_state",
        "normal_transport",
        "gradients",
        "hall",
        "green_kubo",
        "electric",
        "entropy",
        "leaky",
    ),
    "beyond": ("junctions", "mixture", "casimir", "fluctuations", "puzzle"),
}
_PART_OF = {name: part for part, names in STUDIES.items() for name in names}


def run_study(name: str, lab: Lab) -> bool:
    """Returns whether all its claims hold."""
    module = importlib.import_module(f"experiments.{_PART_OF[name]}.{name}")
    title, _, summary = str(module.__doc__).partition("\n\n")
    print(f"\n{title}", flush=True)
    lab.folder.mkdir(parents=True, exist_ok=True)
    claims = list(module.study(lab))
    for claim in claims:
        print(f"  {claim.text}: {claim.ours}; stated: {claim.stated}; {claim.verdict}", flush=True)
    record = {"title": title.rstrip("."), "summary": summary.strip(), "claims": claims}
    for key in ("size", "figures", "notes", "collisions", "collisions_at_paper_size"):
        record[key] = getattr(lab, key)
    (lab.folder / f"{name}.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    return all(claim.holds for claim in claims)


def _largest_record(name: str, out: Path, smallest: str) -> Path:
    for size in reversed(SIZES[SIZES.index(smallest) :]):
        if (path := out / size / f"{name}.json").exists():
            return path
    raise gpu_lorentz.InputError(f"The study {name} has not been run; there is nothing to publish.")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"default: all of {', '.join(_PART_OF)}")
    parser.add_argument("--size", choices=SIZES, default="quick")
    parser.add_argument("--out", type=Path, default=Path("results"), help="for stores and figures")
    parser.add_argument("--backend", default="auto")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    parser.add_argument(
        "--publish",
        type=Path,
        nargs="?",
        const=Path("docs"),
        metavar="DOCS",
        help="run nothing, and write the manual's pages from the largest size that was run",
    )
    given = parser.parse_args(arguments)
    if unknown := set(given.studies) - set(_PART_OF):
        parser.error(f"there is no study {', '.join(unknown)}; choose from {', '.join(_PART_OF)}")

    try:
        if given.publish:
            for part, names in STUDIES.items():
                records = [_largest_record(name, given.out, given.size) for name in names]
                publish(part, records, given.publish)
            return 0
        options = {"backend": given.backend, "scheduler": given.scheduler}
        failed = [
            name
            for name in given.studies or _PART_OF
            if not run_study(name, Lab(given.size, given.out / given.size, options))
        ]
    except gpu_lorentz.LorentzError as error:
        print(f"Error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        return 130
    if given.size == "tiny":
        print("\nAt this size the verdicts mean nothing.")
        return 0
    print(f"\nClaims failed in: {', '.join(failed)}" if failed else "\nAll claims hold.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
