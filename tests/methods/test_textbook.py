"""Efron and Tibshirani's (1993) data sets."""

import numpy as np
import pytest

from spikeboot import bootstrap, permutation_test
from spikeboot.methods.general import (
    bootstrap_autoregression,
    bootstrap_residuals,
    bootstrap_test,
    jackknife,
)

B = 40_000


@pytest.fixture(scope="module")
def book(data):
    import rdata

    folder = data / "efron-tibshirani"
    return lambda name: rdata.read_rda(folder / f"{name}.rda", default_encoding="ascii")[name]


def test_mouse(book):
    mice = book("mouse.t"), book("mouse.c")
    limits = bootstrap(mice, "mean_difference", n_resamples=B, rng=1)
    assert limits.estimate == pytest.approx(30.635, abs=5e-4)
    assert limits.se == pytest.approx(26.90, rel=0.012)
    test = permutation_test(mice, alternative="greater")
    assert (test.p, test.exact, test.n_resamples) == (1608 / 11440, True, 11440)


def test_mouse_bootstrap_tests_are_near_the_books_own_1000_resamples(book):
    mice = book("mouse.t"), book("mouse.c")
    options = {"alternative": "greater", "n_resamples": B, "rng": 1}
    pooled = bootstrap_test(mice, "mean_difference", pooled=True, studentise=False, **options)
    assert pooled.p == pytest.approx(0.120, abs=0.02)
    assert bootstrap_test(mice, "mean_difference", **options).p == pytest.approx(0.152, abs=0.02)


def test_law_schools(book):
    law = book("law")
    result = bootstrap((law["LSAT"], law["GPA"]), "correlation", n_resamples=B, rng=1)
    assert result.estimate == pytest.approx(0.77637, abs=5e-6)
    assert result.se == pytest.approx(0.1335, rel=0.02)


def test_hormone(book):
    hormone = book("hormone")
    result = bootstrap_residuals(hormone["hrs"], hormone["amount"], n_resamples=B, rng=1)
    assert result.estimate == pytest.approx([34.1675, -0.057446], rel=1e-5)
    assert result.se == pytest.approx([0.8345, 0.0043], rel=0.012)


def test_luteinizing_hormone(book):
    result = bootstrap_autoregression(np.asarray(book("lutenhorm")["V4"]), rng=1)
    assert result.estimate == pytest.approx([0.5858], abs=5e-5)
    assert result.se == pytest.approx([0.116], rel=0.12)  # the book drew 200


def test_patch_ratio_by_the_jackknife(book):
    patch = book("patch")
    result = jackknife((patch["y"], patch["z"]), lambda y, z: y.mean() / z.mean(), paired=True)
    assert (result.estimate, result.bias) == pytest.approx((-0.0713, 0.0080), abs=5e-5)
