"""Takes the studies' records and figures into the manual.

The manual keeps the records beside its pages, so one study can be published without running all.
"""

import shutil
from pathlib import Path

from PIL import Image

import gpu_lorentz

from .lab import SIZES
from .pages import page
from .record import Record, read_record


def _largest(name: str, out: Path, docs: Path) -> tuple[Record, Path]:
    """The record of the largest size, and its folder. A run wins a tie with what is published."""
    folders = [*(out / size for size in SIZES), docs / "results"]
    paths = [path for folder in folders if (path := folder / f"{name}.json").exists()]
    if not paths:
        raise gpu_lorentz.InputError(
            f"The study {name} has not been run; there is nothing to publish."
        )
    found = [(read_record(path), path.parent) for path in paths]
    return max(found, key=lambda pair: SIZES.index(pair[0].size))


def _take_in(record: Record, folder: Path, docs: Path) -> None:
    for name in record.figures:
        with Image.open(folder / name) as picture:
            small = picture.convert("RGB").quantize(96, Image.Quantize.FASTOCTREE)
            small.save(docs / "figures" / name, optimize=True)
    for name in record.downloads:
        shutil.copyfile(folder / name, docs / "results" / name)
    record.save(docs / "results")


def publish(studies: dict[str, tuple[str, ...]], out: Path, docs: Path) -> list[Record]:
    """Writes a page for each part of `studies`. Returns the records that were taken from `out`."""
    found = {name: _largest(name, out, docs) for names in studies.values() for name in names}
    new = [(record, folder) for record, folder in found.values() if folder != docs / "results"]
    for folder in ("figures", "results"):
        (docs / folder).mkdir(parents=True, exist_ok=True)
    for record, source in new:
        _take_in(record, source, docs)
    for part, names in studies.items():
        text = page(part, [found[name][0] for name in names])
        (docs / f"{part}.md").write_text(text, encoding="utf-8")
    return [record for record, _ in new]
