"""Measures the tables of the manual's page on speed. Leave the machine alone meanwhile."""

import argparse
import platform
import subprocess
from collections.abc import Callable
from pathlib import Path

from docs.tables import with_block
from gpu_lorentz.backends.processors import own_families
from gpu_lorentz.backends.toolchain import compilers
from gpu_lorentz.machine import processor_name, usable_cores

from . import commands, measurements, speed

# Each takes whether to be brief, and gives a table in Markdown.
TABLES: dict[str, Callable[[bool], str]] = {
    "collisions": speed.collisions,
    "measurements": measurements.costs,
    "exponents": speed.exponents,
    "commands": commands.costs,
}
PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def _machine() -> str:
    asked = [*compilers()[0].command, "--version"]
    compiler = subprocess.run(asked, capture_output=True, text=True).stdout.partition("\n")[0]
    processor = f"{processor_name()} with {own_families()[0].name}"
    return f"The machine: {usable_cores()} cores of {processor}, {platform.system()}, {compiler}."


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=TABLES, help="one table, which is only printed")
    parser.add_argument("--brief", action="store_true", help="only shows that it works")
    parser.add_argument(
        "--publish", action="store_true", help=f"writes the tables into {PAGE.name}"
    )
    given = parser.parse_args()
    if given.publish and (given.only or given.brief):
        parser.error("--publish takes all the tables at full size, so that they share a machine")
    found = {"machine": _machine()}
    print(found["machine"])
    for name in [given.only] if given.only else TABLES:
        found[name] = TABLES[name](given.brief)
        print(f"\n{found[name]}", flush=True)
    if given.publish:
        page = PAGE.read_text(encoding="utf-8")
        for name, block in found.items():
            page = with_block(page, name, block)
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
