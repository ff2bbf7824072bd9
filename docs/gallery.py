"""Draws the gallery's figures, by following its page as a reader: `python -m docs.gallery`."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
_PAGES = ("gallery.md", "sweeps.md")
_WIDEST = 1400  # pixels


def _draw(section: str, picture: Path) -> None:
    """The section's last command names its figure in a comment."""
    with tempfile.TemporaryDirectory() as folder:
        for config, name in re.findall(r"```toml\n(# (\S+)\n.*?)```", section, re.DOTALL):
            Path(folder, name).write_text(config, encoding="utf-8")
        (commands,) = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)
        subprocess.run(["sh", "-e", "-c", commands], cwd=folder, check=True)
        with Image.open(Path(folder, commands.split()[-1])) as drawn:
            drawn.thumbnail((_WIDEST, _WIDEST), Image.Resampling.LANCZOS)
            picture.parent.mkdir(exist_ok=True)
            drawn.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT).save(
                picture, optimize=True
            )


def main(names: list[str]) -> None:
    """Draws the figures of these names, or else all."""
    for page in _PAGES:
        for section in (DOCS / page).read_text(encoding="utf-8").split("\n## "):
            for path in map(Path, re.findall(r"\]\((figures/\S+)\)", section)):
                if path.stem in (names or [path.stem]):
                    _draw(section, DOCS / path)


if __name__ == "__main__":
    main(sys.argv[1:])
