"""A report as HTML: the part that the dashboard shows, or one self-contained file."""

import base64
import hashlib
import re
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app.reports import plots
from app.reports.description import Report
from modelcap.specs.job import Section

# The dashboard serves these too.
SHARED = Path(__file__).with_name("static")

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?%?($| ±| to | of )|n/a$|none$|$")

_templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def numeric_columns(section: Section) -> list[bool]:
    """Which columns hold figures, and so are set to the right. The first names the row."""
    return [
        index > 0 and all(_NUMBER.match(row[index]) for row in section.rows)
        for index in range(len(section.header))
    ]


_templates.globals.update(
    figure_json=plots.figure_json, height=plots.height, numeric_columns=numeric_columns
)


def fragment(report: Report) -> str:
    return _templates.get_template("report.html").render(report=report, unfolded=False)


def document(report: Report) -> str:
    scripts = []
    if report.findings.pictures:
        drawing = (SHARED / "charts.js").read_text(encoding="utf-8") + "drawCharts(document);"
        scripts = [("text/javascript", plots.plotly_script()), ("module", drawing)]
    # The policy travels in the file, so it holds wherever the file is opened.
    hashes = [base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for _, s in scripts]
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes) or "'none'"
    return _templates.get_template("document.html").render(
        report=report,
        unfolded=True,
        policy=f"{_POLICY}; script-src {allowed}",
        style=(SHARED / "report.css").read_text(encoding="utf-8"),
        scripts=scripts,
    )
