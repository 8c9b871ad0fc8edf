"""One analysis's section of the report."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import yaml

from spikeboot.analyses.chaining.text import count_chosen
from spikeboot.analyses.core import finishing
from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.core.schema import LABELS
from spikeboot.analyses.registry import method_module
from spikeboot.phrases import listed
from spikeboot.report.attention import analysis_notices
from spikeboot.report.gallery import Gallery
from spikeboot.report.glossary import REASONS
from spikeboot.report.manuscript import shared_methods
from spikeboot.report.table import plain_table, summary_table
from spikeboot.report.wording import NOT_CONVERGED

_FILES = ("summary.tsv", "summary.parquet", "curves.parquet", "convergence.parquet")


def analysis_section(
    data: AnalysisData,
    skipped: Mapping[str, list[str]],
    credits: Mapping[str, Sequence[Mapping[str, str]]],
    gallery: Gallery,
) -> dict[str, Any]:
    """`skipped` lists the recordings left out, by reason. `credits` is by recording."""
    text = method_module(data.settings.method, "text")
    glossary, findings = text.GLOSSARY | finishing.GLOSSARY, text.findings
    recordings, summary = data.metadata["recordings"], data.summary
    shared, references = shared_methods(data)
    sources = {credit["dataset"]: credit for name in recordings for credit in credits[name]}
    alpha = data.settings.alpha
    terms = [*summary["statistic"].unique(), *summary["variant"].dropna().unique()]
    pictures = gallery.pictures(data.folder / "figures")
    said = count_chosen(data.settings, data.metadata)
    said += findings(summary, data.settings) if len(summary) else []
    failed = data.convergence[~data.convergence["converged"]]
    return {
        "name": data.name,
        "title": text.TITLE,
        "simulated": data.simulated,
        "recordings": listed(recordings),
        "skipped": {reason: listed(names) for reason, names in skipped.items()},
        "credits": list(sources.values()),
        "findings": said or ["No results."],
        "notices": analysis_notices(data, glossary, skipped["lacking"]),
        "table": summary_table(summary, alpha),
        "glossary": {term: glossary[term] for term in terms if term in glossary},
        "pictures": pictures,
        "unconverged_pictures": {
            picture.name: NOT_CONVERGED for picture in pictures if _has_any(failed, picture.labels)
        },
        "convergence": _convergence(failed, len(data.convergence)),
        "methods": [text.describe(data.settings), shared],
        "references": sorted({*text.REFERENCES, *references}),
        "files": {name: gallery.address(data.folder / name) for name in _FILES},
        "metadata": data.metadata,
        "provenance": {"provenance.json": gallery.address(data.folder / "provenance.json")},
        "settings": yaml.safe_dump(
            data.settings.model_dump(mode="json", exclude_none=True),
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
        ),
    }


def _has_any(rows: pd.DataFrame, labels: Mapping[str, str | None]) -> bool:
    for name in labels.keys() & set(LABELS):
        rows = rows[rows[name].fillna("") == (labels[name] or "")]
    return not rows.empty


def _convergence(failed: pd.DataFrame, checked: int) -> dict[str, Any]:
    failed = failed.sort_values("relative_error", ascending=False)
    found = {reason for reasons in failed["reason"].unique() for reason in reasons.split(",")}
    return {
        "checked": checked,
        "failed": len(failed),
        "table": plain_table(failed.drop(columns=["converged", "table"])),
        "reasons": {reason: meaning for reason, meaning in REASONS.items() if reason in found},
    }
