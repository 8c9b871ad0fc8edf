"""The condition that a unit prefers."""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.methods.shared.ranks import midranks
from spikeboot.methods.shared.trial_counts import Design, by_design, response_statuses, screened


@dataclass(frozen=True)
class Preference:
    n: int
    best: int | None
    """The code of the condition with the highest mean rank."""
    test: Estimate
    """How often a trial of the best condition beats one of the runner-up, and its p-value."""


def preferences(responses: Floats, conditions: Ints, n_conditions: int) -> list[Preference]:
    """Two-sided Mann-Whitney tests. A unit must have trials of every condition."""
    from scipy.stats import mannwhitneyu

    def usable(design: Design) -> list[Preference]:
        ranking = np.argsort(-design.sums(midranks(design.values)) / design.counts, kind="stable")
        results = []
        for values, (best, second, *_) in zip(design.values, ranking.tolist(), strict=True):
            one, two = values[design.spans[best]], values[design.spans[second]]
            u, p = mannwhitneyu(one, two)
            wins = float(u) / (len(one) * len(two))
            tail = 1.0 if np.isnan(p) or wins <= 0.5 else float(p)
            test = Estimate(wins, p=tail, null_model="parametric")
            results.append(Preference(len(values), int(design.cells[best]), test))
        return results

    def screen(design: Design) -> list[Preference]:
        def refuse(status: str) -> Preference:
            return Preference(len(design.labels), None, Estimate(status=status))

        statuses = response_statuses(design, max(2, n_conditions), "missing_condition")
        return screened(design, statuses, usable, refuse)

    return by_design(responses, conditions, screen)
