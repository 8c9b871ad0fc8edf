"""The target takes hours, and one case that can't run would stop it."""

from importlib import import_module

import pytest

from spikeboot.calibration.measure import measure
from spikeboot.pipeline.cache.code_hash import submodules


@pytest.mark.slow
@pytest.mark.parametrize("family", submodules("spikeboot.calibration.cases")[1:])
def test_every_case_gives_rows(family, request):
    if ".real_" in family:
        request.getfixturevalue("data")
    cases = import_module(family).CASES
    assert len({(case.method, case.name) for case in cases}) == len(cases)
    assert [case.name for case in cases if measure(case, 1).empty] == []
