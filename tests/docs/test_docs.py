"""The manual's examples run, its links lead somewhere, and its generated parts are current."""

import json
import re
import runpy
import shutil
from importlib import import_module

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from markdown_it import MarkdownIt
from support import result, run_workflow, spikeboot

from spikeboot.analyses.core.schema import CONVERGENCE, CURVES, SUMMARY
from spikeboot.analyses.registry import METHODS, parse_settings
from spikeboot.config.model import Config, load_config
from spikeboot.config.reading import read_document
from spikeboot.ingest.settings import RecordingSources
from spikeboot.locations import BUNDLE
from spikeboot.models import explained

PAGES = [BUNDLE / "README.md", BUNDLE / "config/README.md", *sorted(BUNDLE.glob("docs/**/*.md"))]
CONFIGS = [*sorted(BUNDLE.glob("config/**/*.yaml")), BUNDLE / "resources/starter.yaml"]

pytestmark = pytest.mark.xdist_group("docs")


def name(path):
    return str(path.relative_to(BUNDLE))


def text(page):
    return (BUNDLE / page).read_text(encoding="utf-8")


def tokens(page):
    return MarkdownIt().enable("table").parse(text(page))


def blocks(page, language):
    return [token for token in tokens(page) if token.type == "fence" and token.info == language]


def pages_with(language):
    pages = [page for page in PAGES if page.name != "tutorial.md"]  # which has its own test
    return pytest.mark.parametrize("page", [name(p) for p in pages if blocks(p, language)])


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(BUNDLE / "docs/tools/reference.py")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The README's own config, run on two CSV files under the names it gives them."""
    folder = tmp_path_factory.mktemp("readme")
    spikeboot("init", folder)
    for file in ("spikes.csv", "trials.csv"):
        shutil.copy(folder / "raw/reach" / file, folder / "raw")
    run_workflow(folder, blocks("README.md", "yaml")[0].content)
    return folder


def test_the_readmes_ten_lines_turn_two_csv_files_into_a_report(project):
    assert len(blocks("README.md", "yaml")[0].content.splitlines()) <= 10
    tuned = result(project, "reach").query("statistic == 'concentration' & q < 0.05")
    assert set(tuned["unit"]) == {str(unit) for unit in range(1, 11)}
    page = (project / "results/report.html").read_text(encoding="utf-8")
    assert "10 of 12 units are tuned" in page
    assert "Every audited limit and p-value has converged" in page


@pages_with("python")
def test_python_examples_run(page, project, monkeypatch):
    monkeypatch.chdir(project)
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        # Padded, so that a traceback gives the line in the page.
        exec(compile("\n" * (block.map[0] + 1) + block.content, BUNDLE / page, "exec"), names)


def validate_excerpt(content):
    """A config, some of its sections, one recording's sources, or some analyses."""
    if content.keys() <= Config.model_fields.keys():
        given = isinstance(content.get("recordings"), dict)
        Config.model_validate(content | ({} if given else {"recordings": {"a": {"table": "a"}}}))
    elif content.keys() <= RecordingSources.model_fields.keys():
        RecordingSources.model_validate(content)
    else:
        for settings in content.values():
            parse_settings(settings)


@pages_with("yaml")
def test_yaml_examples_are_valid(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "block.yaml").write_text(block.content, encoding="utf-8")
        with explained(f"{page}, line {block.map[0] + 1}"):
            validate_excerpt(read_document(tmp_path / "block.yaml").content)


def anchors(page):
    parsed = tokens(page)
    headings = [parsed[i + 1].content for i, t in enumerate(parsed) if t.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link, as a path and an anchor."""
    for token in (child for parent in tokens(page) for child in parent.children or ()):
        address = token.attrGet("href") or token.attrGet("src")
        if address and not re.match(r"\w+:", address):
            file, _, anchor = address.partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    broken = [
        f"{name(path)}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_every_page_is_linked_from_an_index():
    indexes = [BUNDLE / "README.md", BUNDLE / "docs/choosing.md", BUNDLE / "docs/formats.md"]
    linked = {path for index in indexes for path, _ in links(index)}
    assert [name(page) for page in BUNDLE.glob("docs/**/*.md") if page not in linked] == []
    assert [method for method in METHODS if f"`{method}`" not in text("docs/choosing.md")] == []


def test_every_column_of_the_results_is_explained():
    columns = {*SUMMARY.names, *CURVES.names, *CONVERGENCE.names}
    assert [column for column in columns if f"`{column}`" not in text("docs/results.md")] == []


def test_the_library_page_lists_exactly_the_public_names():
    listed = re.findall(r"^\| `(spikeboot[\w.]*)` \| (.*) \|$", text("docs/library.md"), re.M)
    for module, cell in listed:
        assert set(re.findall(r"`(\w+)`", cell)) == set(import_module(module).__all__), module
    assert len(listed) > 1


def test_the_config_reference_and_schema_are_current(reference):
    stale = [name(path) for path, made in reference["generated"]().items() if text(path) != made]
    assert stale == [], "run `make docs`"


@pytest.mark.parametrize("path", CONFIGS, ids=name)
def test_bundled_configs_pass_the_models_and_the_schema(path):
    load_config(path)
    schema = json.loads(text("workflow/schemas/config.schema.json"))
    jsonschema.validate(yaml.safe_load(text(path)), schema)


@pytest.mark.parametrize(
    "change",
    [
        {"sed": 1},
        {"recordings": {"a": {"spikes": {"path": "s.csv", "time_unit": "min"}}}},
        {"analyses": {"a": {"method": "tunning"}}},
        {"analyses": {"a": {"method": "tuning", "jitter": 0.03}}},
    ],
)
def test_the_schema_refuses_a_mistake(reference, change):
    validator = jsonschema.Draft202012Validator(reference["json_schema"]())
    assert validator.is_valid(config := {"recordings": {"a": {"spikes": "s.csv"}}})
    assert not validator.is_valid(config | change)


def test_the_citation_file_has_the_packages_version():
    citation = yaml.safe_load(text("CITATION.cff"))
    assert citation["version"] == import_module("spikeboot").__version__


# Recommended rows that miss the bounds though quotable. The page lists them, and says why.
MISSES = {
    ("glm", "pouzat-locust: terms that wander, or come in blocks"),
}


def test_the_calibration_page_summarises_its_table_in_which_only_the_known_rows_fail():
    assert runpy.run_path(BUNDLE / "docs/tools/calibration.py")["page"]() == text(
        "docs/calibration.md"
    )
    table = pd.read_csv(BUNDLE / "docs/calibration.tsv", sep="\t")
    simulated = table.query("data == 'simulated' and sound and measure != 'power'")
    assert (simulated["data_sets"] >= np.where(simulated["method"] == "synchrony", 500, 2000)).all()
    failed = table.query("recommended and verdict == 'fail'")
    assert set(failed[["method", "case"]].itertuples(index=False, name=None)) == MISSES
