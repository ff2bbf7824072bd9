"""One HTML page that holds everything, and loads nothing."""

import base64
import io
import json
import re
from html import escape

import xarray as xr
from matplotlib.figure import Figure

from ..analysis import summary, table
from ..config.reading import as_toml
from .canvas import COLUMN_INCHES

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }}
h2 {{ border-bottom: 1px solid #ccc; margin-top: 2rem; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th {{ text-align: left; font-weight: 400; color: #555; padding-right: 1.5rem;
     vertical-align: top; white-space: nowrap; }}
.estimates th, .estimates td {{ padding: 0.15rem 0.7rem; }}
.estimates thead th {{ color: inherit; font-weight: 600; border-bottom: 1px solid #888; }}
.estimates tbody tr:nth-child(even) {{ background: #f4f4f4; }}
.estimates code {{ color: #555; }}
.grid {{ display: grid; gap: 1.5rem; align-items: start;
        grid-template-columns: repeat(auto-fill, minmax(min(21rem, 100%), 1fr)); }}
figure {{ margin: 0; }}
.wide {{ grid-column: 1 / -1; }}
figcaption {{ text-align: center; color: #555; }}
img {{ width: 100%; }}
.wide {{ overflow-x: auto; }}
.wide img {{ display: block; margin: auto; min-width: 34rem; }}
pre {{ background: #f4f4f4; padding: 1rem; white-space: pre-wrap; }}
.warning {{ background: #fff4e0; border-left: 4px solid #d55e00; padding: 0.5rem 1rem; }}
</style>
</head>
<body>
<h1>{title}</h1>
{warnings}
<h2>Estimates</h2>
{estimates}
<h2>What ran</h2>
{facts}
<h2>Figures</h2>
<p>Bands and bars are one standard error over replicas.</p>
<div class="grid">{figures}</div>
<h2>Config</h2>
<pre>{config}</pre>
<h2>Provenance</h2>
{provenance}
</body>
</html>
"""


def _with_code(text: str) -> str:
    """Escapes a message, and sets what it has between backticks as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _table(rows: dict[str, str]) -> str:
    cells = (f"<tr><th>{escape(key)}</th><td>{escape(str(rows[key]))}</td></tr>" for key in rows)
    return f"<table>{''.join(cells)}</table>"


def _figure(name: str, figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=220)
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    words = escape(name.replace("_", " "))
    kind = ' class="wide"' * bool(figure.get_figwidth() > 1.5 * COLUMN_INCHES[0])
    image = (
        f'<img src="{source}" alt="{words}" style="max-width: {8 * figure.get_figwidth():.0f}rem">'
    )
    return f"<figure{kind}>{image}<figcaption>{words}</figcaption></figure>"


def report_of(dataset: xr.Dataset, figures: dict[str, Figure], title: str) -> str:
    attributes = dataset.attrs
    warnings = summary.warnings_of(dataset)
    if attributes["status"] != "finished":
        warnings.insert(0, summary.UNFINISHED)
    provenance = {name: attributes[name] for name in ("backend", "device", "format_version")}
    return _PAGE.format(
        title=escape(title),
        warnings="".join(f'<p class="warning">{_with_code(text)}</p>' for text in warnings),
        facts=_table(summary.facts(dataset)),
        figures="\n".join(_figure(name, figure) for name, figure in figures.items()),
        estimates=table.as_html(table.table_of(dataset)),
        config=escape(as_toml(json.loads(attributes["config"]))),
        provenance=_table(provenance | json.loads(attributes["versions"])),
    )
