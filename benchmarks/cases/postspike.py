"""The spike-triggered average with the paper's 100 jitters, against three peers."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Result, scaling, speedup, timed
from spikeboot.arrays import Floats
from spikeboot.methods.postspike import postspike, rectify, spike_triggered_average

RATE, DURATION, SPIKES, JITTERS = 4000, 600, 10_000, 100
FIRST, STOP = -120, 200
JITTER = 0.03
CASE = "SpTA with 100 jitters: 10,000 spikes, 10 minutes at 4 kHz"

Averager = Callable[[Floats], Floats]


def _data(factor: int = 1) -> tuple[Floats, Floats]:
    """Spikes lie just after a sample, so that peers that round and peers that floor agree."""
    rng, length = np.random.default_rng(1), RATE * DURATION * factor
    samples = np.unique(rng.integers(RATE, length - RATE, 2 * SPIKES * factor))
    samples = np.sort(rng.choice(samples, SPIKES * factor, replace=False))
    emg = rng.standard_normal(length, dtype=np.float32)
    emg[samples[:, None] + np.arange(36, 52)] *= 1.2
    return (samples + 0.01) / RATE, emg


def _pynapple(values: Floats) -> Averager:
    import pynapple as nap

    signal = nap.Tsd(t=np.arange(len(values)) / RATE, d=values)

    def average(times: Floats) -> Floats:
        snippets = nap.compute_perievent(signal, nap.Ts(times), (FIRST / RATE, STOP / RATE))
        return snippets.values.mean(axis=1)[: STOP - FIRST]

    return average


def _elephant(values: Floats) -> Averager:
    import neo
    import quantities as pq
    from elephant.sta import spike_triggered_average as elephant_average

    signal = neo.AnalogSignal(values, units="uV", sampling_rate=RATE * pq.Hz)
    window = (FIRST / RATE * pq.s, STOP / RATE * pq.s)

    def average(times: Floats) -> Floats:
        train = neo.SpikeTrain(times, units="s", t_stop=DURATION)
        return elephant_average(signal, train, window).magnitude[: STOP - FIRST, 0]

    return average


def _numpy(values: Floats) -> Averager:
    windows = np.lib.stride_tricks.sliding_window_view(values, STOP - FIRST)
    return lambda times: windows[np.rint(times * RATE).astype(int) + FIRST].mean(axis=0)


def _with_jitters(average: Averager, spikes: Floats, count: int) -> Floats:
    rng = np.random.default_rng(2)
    moved = (np.sort(spikes + rng.normal(0, JITTER, len(spikes))) for _ in range(count))
    return np.array([average(spikes), *map(average, moved)])


def _whole_pair(factor: int) -> None:
    spikes, emg = _data(factor)
    postspike(spikes, rectify(emg, rate=RATE), rng=1)


def run() -> Iterator[Result]:
    spikes, emg = _data()
    signal = rectify(emg, rate=RATE)
    work = partial(spike_triggered_average, signal=signal, n_resamples=JITTERS, rng=1)
    seconds, _ = timed(lambda: work(spikes), 9)
    peers = {
        "pynapple's perievent and mean": (_pynapple, SPIKES, 9, 150),
        "Elephant's `spike_triggered_average`": (_elephant, 200, 1, None),
        "NumPy, indexing a sliding view": (_numpy, SPIKES, JITTERS, None),
    }
    for name, (peer, n_spikes, count, goal) in peers.items():
        some, average = spikes[:n_spikes], peer(signal.values)
        theirs, sptas = timed(partial(_with_jitters, average, some, count), 2)
        ours = work(some)
        np.testing.assert_allclose(sptas[0], ours.spta, rtol=1e-4)
        errors = ours.jittered.std(axis=1) * np.sqrt(1 / count + 1 / JITTERS)
        assert np.abs((sptas[1:].mean(axis=0) - ours.baseline) / errors).max() < 5
        share = n_spikes / SPIKES * (count + 1) / (JITTERS + 1)
        yield speedup(CASE, seconds, name, theirs, goal=goal, share=share)
    yield from scaling("post-spike tests, scan and measures of that pair", _whole_pair)
