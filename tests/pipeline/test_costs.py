"""Settings that make a method far slower are split, and given time, to match."""

import pytest

from spikeboot.analyses.registry import parse_settings
from spikeboot.pipeline.planning.costs import resampling_cost, shard_count
from spikeboot.pipeline.planning.sizes import Size

PROBE = Size(units=600, spikes=7.5e6, trials=800, rows=108_000)


@pytest.mark.parametrize(
    "slow", [{"resamples": 2000}, {"limits": "parametric"}, {"behaviour": {"position": "smooth"}}]
)
def test_a_glm_that_refits_is_cut_into_many_more_shards(slow):
    usual, refitting = (parse_settings({"method": "glm"} | more) for more in ({}, slow))
    shards = shard_count(refitting, PROBE)
    assert shards > 10 * shard_count(usual, PROBE)
    assert resampling_cost(refitting, PROBE, shards).seconds < 120
