"""How Sphinx builds the manual into a site: `sphinx-build -W docs build/manual`."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from jupyter_client import KernelManager
from latex2mathml.converter import convert
from sphinx.application import Sphinx

from gpu_lorentz import __version__

project = "gpu_lorentz"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "literal"
autodoc_typehints = "none"

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_merge_streams = True
# Its outputs are about the reader's GPU, and the machine that builds the site may have none.
nb_execution_excludepatterns = ["gpu.ipynb"]
# Else the notebooks' kernel warns that it talks in plain text. MyST-NB has no setting for this.
KernelManager.transport_encryption.default_value = "auto"

# Links are written to work in the repository, where two pages lie outside this folder.
_LINKS = {
    "](docs/": "](",
    "](CONTRIBUTING.md": "](contributing.md",
    "](../CONTRIBUTING.md": "](contributing.md",
    "](../README.md": "](index.md",
}
_PARTS = ("guide", "how-to", "reference", "methods", "results")
# A one-letter symbol with a subscript, such as l_ab, which the pages write as plain text.
_SUBSCRIPTED = re.compile(r"(?<![\w.])([^\W\d_])_([^\W_]+|\(i\))(?![\w{])")


def _relink(text: list[str]) -> None:
    for old, new in _LINKS.items():
        text[0] = text[0].replace(old, new)


def _on_read(app: Sphinx, page: str, text: list[str]) -> None:
    """Each part's pages are those that its opening links to. A toctree would clutter the source."""
    _relink(text)
    if page in _PARTS:
        linked = re.findall(r"\]\(([\w/-]+)\.(?:md|ipynb)", text[0].partition("\n## ")[0])
        text[0] += "\n".join(["", "```{toctree}", ":hidden:", *dict.fromkeys(linked), "```", ""])


def _typeset(app: Sphinx, page: nodes.document, name: str) -> None:
    """Lowers the subscripts in the prose, and keeps each number on one line with its error."""
    verbatim = nodes.literal, nodes.FixedTextElement, nodes.math, nodes.raw
    for text in list(page.findall(nodes.Text)):
        if text.parent is None or isinstance(text.parent, verbatim):
            continue
        marked = _SUBSCRIPTED.sub("\\1\0\\2\0", text.astext().replace(" ± ", "\xa0±\xa0"))
        if marked != text.astext():
            parts = enumerate(marked.split("\0"))
            new = [nodes.subscript(text=part) if n % 2 else nodes.Text(part) for n, part in parts]
            text.parent.replace(text, new)


def _write_mathml(writer: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site needs no script from the network."""
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="equation">{convert(node.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _on_include(app: Sphinx, path: Path, parent: str, text: list[str]) -> None:
    _relink(text)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
    app.connect("source-read", _on_read)
    app.connect("include-read", _on_include)
    app.connect("doctree-resolved", _typeset)
