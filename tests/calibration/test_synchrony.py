from spikeboot.calibration.cases.synchrony import CASES
from spikeboot.calibration.measure import measure


def rates(name, data_sets):
    table = measure(next(case for case in CASES if name in case.name), data_sets)
    return table[table["recommended"]], table.set_index(["statistic", "variant"])["rate"]


def test_persistent_differences_mislead_the_papers_test_but_not_the_recommended_ones():
    recommended, every = rates("persistent", 200)
    # Three standard errors above 5%.
    assert len(recommended) == 3
    assert (recommended["rate"] < 0.097).all()
    assert every["pair_effect", "direct"] > 0.25


def test_the_recommended_tests_find_real_effects():
    recommended, _ = rates("all three", 50)
    assert (recommended["rate"] > 0.3).all()
