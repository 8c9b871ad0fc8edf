"""What the fitted models show, in sentences."""

import pandas as pd

from spikeboot.analyses.glm.settings import Settings
from spikeboot.analyses.shared.response_text import count_left_out, has_flag, in_each_group

_KEYS = ["recording", "unit", "group"]
_MOST_SENTENCES = 8
"""For each kind of term."""


def count_found(
    rows: pd.DataFrame, alpha: float, claim: str, sides: tuple[str, ...] = ()
) -> list[str]:
    """A sentence if any row was tested. A unit counts once, however many rows it has.

    `claim` has a place for `{found}`, such as '3 of 7 units'. `sides` are the words for an
    estimate that is significantly above 0, and for one below.
    """
    tested = rows[rows["recommended"] & rows["q"].notna()]
    sound = tested[tested["quotable"]]
    found, n = sound[sound["q"] < alpha], _n_units(sound)
    if not n:
        doubt = claim[0].lower() + claim[1:].replace("{found}", "any unit")
        reason = "each test has a warning, or has not converged"
        return [f"It can't be said whether {doubt}: {reason}."] * bool(len(tested))
    text = claim.replace("{found}", f"{_n_units(found)} of {n} {_units(rows, n)}")
    text += f" (q < {alpha:.3g})"
    if len(found):
        counts = (_n_units(found[side * found["estimate"] > 0]) for side in (1, -1))
        parts = [
            f"{words} in {count}" for words, count in zip(sides, counts, strict=False) if count
        ]
        text += f": {', and '.join(parts)}" * bool(parts)
    return [f"{text}{count_left_out(_n_units(tested) - n)}."]


def count_fits(fits: pd.DataFrame, passed: pd.Series) -> str:
    """`fits` has a row for each model."""
    fitted = fits["status"] == "ok"
    return (
        f"The model passed its tests of fit in {(passed & fitted).sum()} of {fitted.sum()} "
        f"{_units(fits, fitted.sum())}{count_left_out(0, (~fitted).sum())}."
    )


def _n_units(rows: pd.DataFrame) -> int:
    return len(rows[_KEYS].drop_duplicates())


def _units(rows: pd.DataFrame, n: int) -> str:
    return "unit" + "s" * (int(n) != 1) + in_each_group(rows)


def passes(fits: pd.DataFrame) -> pd.Series:
    """Whether the model of each `ks` row passes every test of fit."""
    return ~has_flag(fits, "poor_fit") & ~has_flag(fits, "overdispersed")


_CLAIMS = {
    "covariate": (
        "term",
        "The rate depended on '{name}' in {found}",
        ("it rose", "it fell"),
    ),
    "signal": ("channel", "The rate followed the signal '{name}', at some lag, in {found}", ()),
    "behaviour": ("term", "The rate depended on '{name}' in {found}", ()),
    "coupling": ("unit2", "The rate changed after the spikes of unit {name} in {found}", ()),
    "held_out_gain": ("term", "With '{name}', held-out firing was better predicted in {found}", ()),
}
"""For each kind of row: the column that names what it is about, and the sentence's two parts."""
_HISTORY = (
    "Firing depended on the unit's own recent spikes in {found}",
    ("at some delay they raised the rate", "at some delay they lowered the rate"),
)


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    sentences, alpha = [], settings.alpha
    for statistic, (column, claim, sides) in _CLAIMS.items():
        rows = summary[summary["statistic"].str.startswith(statistic)]
        for name, own in list(rows.groupby(column, sort=False))[:_MOST_SENTENCES]:
            sentences += count_found(own, alpha, claim.replace("{name}", str(name)), sides)
    sentences += count_found(summary[summary["statistic"] == "history"], alpha, *_HISTORY)
    fits = summary[summary["statistic"] == "ks"]
    sentence = count_fits(fits, passes(fits))
    if settings.limits != "parametric" and not passes(fits).all():
        sentence += " Real units seldom do, and the jackknife's limits hold either way."
    return [*sentences, sentence]
