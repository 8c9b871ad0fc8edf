"""The two offline pages: a project's report, and the gallery of the papers."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.unit_table import ANSWERS
from spikeboot.phrases import counted
from spikeboot.recording.parquet import read_metadata, read_table
from spikeboot.report.analysis import analysis_section
from spikeboot.report.curves import MOST_POINTS, packed_curves, packed_plotly
from spikeboot.report.gallery import Gallery
from spikeboot.report.papers import paper_section
from spikeboot.report.recording import recording_section
from spikeboot.report.table import units_table
from spikeboot.report.wording import spelled_out, with_code
from spikeboot.version import __version__


def render_report(
    root: Path,
    *,
    title: str,
    recordings: Sequence[Mapping[str, Any]],
    analyses: Sequence[Mapping[str, Any]],
) -> str:
    """The page that belongs in `root`. `pipeline.pages` says what the entries hold."""
    gallery = Gallery(root)
    credits = {entry["name"]: entry["credits"] for entry in recordings}
    sections = []
    for entry in analyses:
        data = AnalysisData(Path(entry["folder"]))
        curves = packed_curves(data, MOST_POINTS // max(len(analyses), 3))
        sections.append(
            analysis_section(data, entry["skipped"], credits, gallery) | {"curves": curves}
        )
    units = root / "units.parquet"
    columns, glossaries = (
        read_metadata(units)["columns"],
        {s["name"]: s["glossary"] for s in sections},
    )
    return _render(
        "report.html",
        title=title,
        analyses=sections,
        units=units_table(read_table(units).to_pandas(), columns, glossaries),
        answers=ANSWERS,
        plotly=packed_plotly() if any(one["curves"]["panels"] for one in sections) else "",
        recordings=[recording_section(entry, gallery) for entry in recordings],
    )


def render_papers(root: Path, papers: Sequence[str]) -> str:
    """The page that belongs in `root`, which has a folder for each paper."""
    gallery = Gallery(root)
    sections = [paper_section(root / paper, gallery) for paper in papers]
    return _render("papers.html", title="The papers, rebuilt", papers=sections)


def _render(template: str, **content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("spikeboot.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {f.__name__: f for f in (counted, spelled_out, with_code)}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment.get_template(template).render(version=__version__, **content)
