import numpy as np
import pytest

from spikeboot.methods.shared.shuffles import shuffle_test
from spikeboot.resampling.budget import Auto
from spikeboot.resampling.nulls.arrangements import Subsets
from spikeboot.resampling.pvalues import count_in_draws
from spikeboot.resampling.room import Room
from spikeboot.resampling.sampling import draw_until_settled, percentiles_settled
from spikeboot.resampling.sharing import sharing_blocks
from spikeboot.resampling.streams import Streams


def written_into(room, block, taken):
    if room is None:
        return block
    taken.append(out := room.take(*block.shape))
    out[:] = block
    return out


def test_room_is_given_once_and_only_if_it_fits():
    room, kept = Room(), np.empty((2, 3, 10))
    for shape, fits in [((2, 3, 10), True), ((2, 3, 11), False), ((1, 3, 4), False)]:
        room.offer(kept)
        first, second = room.take(*shape), room.take(*shape)
        assert first.shape == second.shape == shape
        assert np.shares_memory(first, kept) == fits and not np.shares_memory(second, kept)


@pytest.mark.parametrize("n_resamples", [1100, Auto(20_000)])
def test_draws_are_the_same_whether_written_in_place_or_copied(n_resamples):
    def draws(room, taken):
        def draw(generator, size, items):
            block = generator.normal(size=(2, size)) ** np.array([1, 5, 3])[items, None, None]
            return written_into(room, block, taken)

        options = {"settled": percentiles_settled(0.95), "streams": Streams(1), "room": room}
        return draw_until_settled(draw, n_items=3, n_resamples=n_resamples, **options)

    copied, in_place = draws(None, []), draws(Room(), taken := [])
    assert np.shares_memory(taken[-1], in_place.stacks[-1])
    for item in range(3):
        np.testing.assert_array_equal(in_place[item], copied[item])


@pytest.mark.parametrize(
    ("n", "n_resamples"), [(8, 1000), (16, 20_000), (40, 1100), (40, 5300), (40, Auto(6000))]
)
def test_kept_nulls_are_the_same_whether_written_in_place_or_copied(n, n_resamples):
    """Enumerated, and kept whole or in part; drawn, likewise; and stopped early."""
    first = np.arange(n) < n // 2
    values = np.random.default_rng(0).normal(size=(3, n)) + np.outer([0, 0.5, 3], first)

    def tests(room, taken):
        def statistic(rows, items):
            return written_into(room, (values[items, None] * rows).sum(axis=-1)[:, None], taken)

        options = {"scale": np.ones((3, 1)), "n_resamples": n_resamples, "streams": Streams(1)}
        observed, moves = (values * first).sum(axis=1)[:, None], Subsets(first, np.zeros(n, int))
        return shuffle_test(statistic, moves, first, observed=observed, room=room, **options)

    copied, in_place = tests(None, []), tests(Room(), taken := [])
    assert np.shares_memory(taken[0], in_place[0][0].null_distribution)
    for (ours,), (expected,) in zip(in_place, copied, strict=True):
        assert (ours.p, ours.n_resamples) == (expected.p, expected.n_resamples)
        np.testing.assert_array_equal(ours.null_distribution, expected.null_distribution)


@pytest.mark.parametrize(
    "view",
    [
        lambda a: a[..., 3:403],
        lambda a: a[::2, ::-1],
        lambda a: a[..., ::2],
        lambda a: a[..., ::-1],
        np.asfortranarray,
        lambda a: np.broadcast_to(a[..., :1], a.shape),
    ],
)
def test_draws_are_counted_however_they_lie_in_memory(view):
    draws = view(np.random.default_rng(0).normal(size=(4, 2, 600)))
    tests = count_in_draws(draws, np.zeros(draws.shape[:2]), scale=1, alternative="greater")
    np.testing.assert_allclose(tests.p, (np.sum(draws >= 0, axis=-1) + 1) / (draws.shape[-1] + 1))


class Blocks(dict):
    put = dict.__setitem__


def test_room_that_a_stored_block_filled_is_not_given_to_the_next():
    def draws():
        def draw(generator, size, items):
            return written_into(room, generator.normal(size=(1, 1, size)) ** 5, [])

        room, settled = Room(), percentiles_settled(0.95)
        options = {"n_resamples": Auto(3000), "streams": Streams(1), "room": room}
        return draw_until_settled(draw, n_items=1, settled=settled, **options)[0]

    expected, store = draws(), Blocks()
    with sharing_blocks(store, (1, 2)):
        draws()
    with sharing_blocks(store):
        np.testing.assert_array_equal(draws(), expected)
    assert len(store) == 2 and expected.shape[-1] > 1000
