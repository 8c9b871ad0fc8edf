"""Each method of the tour, whole and in shards. A new method is covered by joining the tour."""

import pytest
import yaml
from projects import assert_same_tables, make_tables
from support import write_config

from spikeboot.analyses.registry import parse_settings
from spikeboot.locations import BUNDLE

TOUR = yaml.safe_load((BUNDLE / "config/config.yaml").read_text(encoding="utf-8"))
RESAMPLES = 260  # just over a block of the largest size
ANALYSES = {name: entry | {"resamples": RESAMPLES} for name, entry in TOUR["analyses"].items()}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return tmp_path_factory.mktemp("tour")


@pytest.mark.parametrize("name", ANALYSES)
def test_shards_change_no_table(project, name):
    settings = ANALYSES[name]
    parsed = parse_settings(settings)
    ways = ["resamples", *["units"] * parsed.independent_units]
    analyses = {other: ANALYSES[other] for other in parsed.upstream()} | {name: settings}
    analyses |= {way: settings | {"shards": 2, "shard_by": way} for way in ways}
    write_config(project, TOUR | {"analyses": analyses})
    make_tables(project)
    for way in ways:
        assert_same_tables(project, way, project, name)
