"""One self-contained page: what needs attention, then each analysis."""

from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from spikeboot.analyses.registry import method_module
from spikeboot.figures.data import AnalysisData
from spikeboot.files import read_json
from spikeboot.version import __version__

_TEMPLATE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>spikeboot report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; }
table { border-collapse: collapse; font-size: 13px; } td, th { padding: 0 .5em; }
img { max-width: 100%; } .attention { color: #a33b00; }
</style>
<h1>spikeboot {{ version }} report</h1>
{% for recording in recordings %}
<p>Recording {{ recording.recording }}{% if recording.simulated %} (simulated){% endif %}:
{{ recording.tables | join(", ") }}.</p>
{% endfor %}
{% for analysis in analyses %}
<h2>{{ analysis.name }}: {{ analysis.title }}</h2>
{% if analysis.unconverged %}
<p class="attention">{{ analysis.unconverged }} limits or p-values have not converged.</p>
{% endif %}
<p>{{ analysis.methods }}</p>
{{ analysis.table | safe }}
{% for figure in analysis.figures %}
<figure><img alt="{{ figure.caption }}" src="data:image/png;base64,{{ figure.png }}">
<figcaption>{{ figure.caption }}</figcaption></figure>
{% endfor %}
{% endfor %}
</html>
"""


def render(recordings: Sequence[Path], analyses: Sequence[Path]) -> str:
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(_TEMPLATE)
    return template.render(
        version=__version__,
        recordings=[read_json(folder / "ingest.json") for folder in recordings],
        analyses=[_section(AnalysisData(folder)) for folder in analyses],
    )


def _section(data: AnalysisData) -> dict[str, Any]:
    text = method_module(data.settings.method, "text")
    rows = data.summary.sort_values("recommended", ascending=False, kind="stable")
    folder = data.folder / "figures"
    return {
        "name": data.name,
        "title": text.TITLE,
        "methods": text.describe(data.settings),
        "unconverged": int((~data.convergence["converged"]).sum()),
        "table": rows.dropna(axis=1, how="all").to_html(index=False, na_rep="", border=0),
        "figures": [
            entry | {"png": b64encode((folder / entry["file"]).read_bytes()).decode()}
            for entry in read_json(folder / "index.json")
        ],
    }
