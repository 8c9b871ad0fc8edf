"""What the `bootstrap` and `permutation` methods found, in sentences."""

from typing import Any

import pandas as pd

from spikeboot.analyses.core.schema import LABELS
from spikeboot.analyses.shared.general.settings import GeneralSettings
from spikeboot.analyses.shared.general.text import phrase, quoted
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_text import count_left_out

MOST_SPELLED_OUT = 4
CLUSTERS_HAVE_NO_EDGES = (
    "A cluster's p shows that there is an effect in the window, not when it begins or ends."
)
_UNSIGNED = ("f", "hotelling_t2", "flat_rate", "r_squared")


def place(row: pd.Series, rows: pd.DataFrame) -> str:
    """What tells a row from the others, in brackets."""
    names = [n for n in LABELS if pd.notna(row[n]) and (n == "term" or rows[n].nunique() > 1)]
    parts = [f"unit {row[name]}" if name == "unit" else row[name] for name in names]
    return f" ({', '.join(parts)})" if parts else ""


def amount(value: float, settings: GeneralSettings) -> str:
    return f"{value:.3g} {settings.estimate_unit or ''}".strip()


def when(seconds: float, settings: GeneralSettings) -> str:
    side = "before" if seconds < 0 else "after"
    return f"{abs(1000 * seconds):.0f} ms {side} '{settings.align}'"


def spell_out(row: pd.Series, rows: pd.DataFrame, settings: GeneralSettings) -> str:
    text = f"The {phrase(settings)}{place(row, rows)} is "
    value = (
        f"{row['estimate']:.4g} {row['estimate_unit'] if pd.notna(row['estimate_unit']) else ''}"
    )
    text += value.strip()
    if pd.notna(row["x"]):
        text += f" at its peak, {when(row['x'], settings)}"
    if pd.notna(row["ci_low"]):
        text += f", with {100 * settings.confidence:g}% limits of "
        text += f"{row['ci_low']:.4g} and {row['ci_high']:.4g}"
    if pd.notna(row["p"]):
        text += f" ({p_text(row)}{' for the largest cluster' * bool(settings.correction)})"
    return text + ("." if row["quotable"] else ", but it has a warning.")


def counted(rows: pd.DataFrame, others: str) -> str:
    """What the rows are, in the plural."""
    one_each = rows["unit"].notna().all() and not rows.duplicated(["recording", "unit"]).any()
    return "units" if one_each else others


def count_found(rows: pd.DataFrame, column: str, settings: GeneralSettings) -> str:
    """Such as "7 of 12 units differed between power and precision (q < 0.05)"."""
    tested = rows[rows[column].notna()]
    sound, what = tested[tested["quotable"]], counted(rows, "tests")
    if sound.empty:
        return f"Each of the {len(tested)} {what} has a warning, or has not converged."
    found = sound[sound[column] < settings.alpha]
    claim = "are significant"
    if what == "units":
        claim = _claim(settings, rows)
    else:
        what += f" of the {phrase(settings)}"
    basis = f"{column} < {settings.alpha:g}" + ", corrected by max-T" * (column != "q")
    text = f"{len(found)} of {len(sound)} {what} {claim} ({basis})"
    text += count_left_out(len(tested) - len(sound), len(rows) - len(tested))
    return f"{text}.{_of_found(found, settings)}"


def _claim(settings: Any, rows: pd.DataFrame) -> str:
    if settings.statistic == "flat_rate":
        return "changed their rate within the window"
    if settings.predictors:
        return f"varied with {quoted(settings.predictors)}"
    plain = settings.statistic in ("mean_difference", "auroc", "f") and not _null(settings)
    if not plain:
        relation = {"greater": "above", "less": "below"}.get(settings.alternative, "other than")
        if settings.statistic == "hotelling_t2":
            return "had a significant difference in their time course"
        return f"had a {phrase(settings)} {relation} {_null(settings):g}"
    if settings.baseline:
        verbs = {"greater": "rose above", "less": "fell below"}
        return f"{verbs.get(settings.alternative, 'differed from')} their baseline"
    terms = rows["term"].unique()
    if settings.statistic == "f" or len(terms) > 1 or str(terms[0]).count(" - ") != 1:
        return f"differed between the levels of '{settings.group}'"
    first, second = terms[0].split(" - ")
    verbs = {"greater": "responded more for", "less": "responded less for"}
    if verb := verbs.get(settings.alternative):
        return f"{verb} '{first}' than for '{second}'"
    return f"differed between '{first}' and '{second}'"


def _null(settings: Any) -> float:
    """The value that is tested, or 0 if that is no difference."""
    return 0.0 if settings.null_value == settings.neutral else settings.null_value or 0.0


def _of_found(found: pd.DataFrame, settings: GeneralSettings) -> str:
    """A sentence on the size and direction of the significant effects, after a space."""
    if found.empty or settings.statistic in _UNSIGNED or settings.is_custom:
        return ""
    null, parts = _null(settings) or settings.neutral, []
    for side, own in ("above", found["estimate"] > null), ("below", found["estimate"] < null):
        if own.any():
            median = amount(found.loc[own, "estimate"].median(), settings)
            parts.append(f"{side} {null:g} in {own.sum()} (median {median})")
    peak = " at its peak" * bool(settings.bin_width)
    terms = found["term"].dropna().unique()
    term = f" ({terms[0]})" if len(terms) == 1 and settings.group else ""
    return f" Among those, the {phrase(settings)}{term}{peak} was {' and '.join(parts)}." * bool(
        parts
    )
