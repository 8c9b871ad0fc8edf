"""The functional ANOVA's rows: one for each effect, calibration and window."""

from collections.abc import Iterator, Sequence

import numpy as np

from spikeboot.analyses.core.results import Results
from spikeboot.analyses.synchrony.settings import Settings
from spikeboot.methods.synchrony import AnovaResult
from spikeboot.methods.synchrony.anova import calibrated_variants
from spikeboot.methods.synchrony.design import Design, Effect
from spikeboot.methods.synchrony.projection import mean_present

MOSTLY_FILLED = 0.5
_USE_RHO = ("direct", "chi_square")


def _asked(settings: Settings) -> Iterator[tuple[Effect, str, bool]]:
    """Each effect and variant that the settings call for, and whether it is recommended."""
    condition, pair = settings.condition is not None, settings.pair_factor is not None
    effects: dict[Effect, bool] = {
        "condition_effect": condition,
        "pair_effect": pair,
        "interaction": condition and pair and settings.interaction,
    }
    for effect in (effect for effect, wanted in effects.items() if wanted):
        calibrated = calibrated_variants(effect, sliding=settings.anova_window is not None)
        for variant in (*calibrated[::-1], *settings.calibrations):
            yield effect, variant, variant == calibrated[-1]


def add_untested(results: Results, settings: Settings, flags: Sequence[str]) -> None:
    for effect, variant, recommended in _asked(settings):
        results.add_row(
            effect, variant=variant, recommended=recommended, status="too_few_units", flags=flags
        )
    results.add_row("rho", status="too_few_units", flags=flags, recommended=False)


def add_anova(
    results: Results, anova: AnovaResult, design: Design, settings: Settings, flags: Sequence[str]
) -> None:
    window_flags = [
        [*flags, *["missing_windows"] * bool(share), *["sparse"] * bool(share > MOSTLY_FILLED)]
        for share in anova.missing_share
    ]
    truncated = [["rho_truncated"] * bool(large) for large in anova.rho_truncated]
    mean_f = {effect: mean_present(f, axis=1) for effect, f in anova.f.items()}
    for effect, variant, recommended in _asked(settings):
        test = anova.tests.get(effect, {}).get(variant)
        for window, time in enumerate(anova.times):
            row: dict = {"variant": variant, "x": time, "recommended": recommended}
            row |= {"n": _observations(design, variant), "flags": window_flags[window]}
            if test is None or np.isnan(test.p[window]):
                results.add_row(effect, status=_why_untested(design, effect), **row)
                continue
            row["flags"] = [*row["flags"], *test.flags, *truncated[window] * (variant in _USE_RHO)]
            if test.n_resamples is not None and test.evidence is not None:
                row |= {"n_resamples": test.n_resamples[window]}
                row |= {"evidence": [test.evidence[window]]}
            results.add_row(effect, estimate=mean_f[effect][window], p=test.p[window], **row)
    mean_rho = mean_present(anova.rho, axis=1)
    undefined = "too_few_units" if design.n_units < 3 else "constant_curves"
    for window, time in enumerate(anova.times):
        row = {"x": time, "n": design.size, "recommended": False}
        results.add_row(
            "rho",
            estimate=mean_rho[window],
            status=undefined if np.isnan(mean_rho[window]) else "ok",
            flags=[*window_flags[window], *truncated[window]],
            **row,
        )
        results.add_row("missing_share", estimate=anova.missing_share[window], **row)
    if settings.anova_window is not None and design.n_units > 2:
        for index, rho in enumerate(anova.rho.T, start=1):
            results.add_curve("rho", x=anova.times, estimate=rho, term=str(index))


def _observations(design: Design, variant: str) -> int:
    if variant.startswith("trial_means"):
        return len(design.conditions)
    return design.n_units if variant.startswith("unit") else design.size


def _why_untested(design: Design, effect: Effect) -> str:
    n_conditions, n_levels = design.cell_scale.shape
    if n_conditions < 2 and effect != "pair_effect":
        return "one_condition"
    if n_levels < 2 and effect != "condition_effect":
        return "one_level"
    return "constant_curves" if design.has_repeats else "no_repeats"
