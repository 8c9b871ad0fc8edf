"""The sentences of a methods section that are the same for every method."""

from collections.abc import Iterator

from spikeboot.analyses.chaining.text import describe_choice
from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.registry import method_module
from spikeboot.analyses.shared.null_text import NULL_MODELS, UNTIMED_SHUFFLE
from spikeboot.report.wording import NOT_CONVERGED

_FDR = (
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society B 57:289–300."
)
_STOPPING = "Besag J, Clifford P (1991). Sequential Monte Carlo p-values. Biometrika 78:301–304."


def shared_methods(data: AnalysisData) -> tuple[str, list[str]]:
    """A paragraph on what this run did, and the references it cites."""
    sentences = describe_choice(data.settings, data.metadata)
    sentences += _assumptions(data)
    references = []
    audit = data.convergence
    if len(audit):
        fewest, most = audit["n_resamples"].min(), audit["n_resamples"].max()
        drawn = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        sentences.append(f"Resampled results rest on {drawn} resamples each.")
        if data.settings.resamples == "auto" and (audit["quantity"] == "p").any():
            sentences.append("Monte Carlo tests stopped sequentially (Besag and Clifford, 1991).")
            references.append(_STOPPING)
        failed = int((~audit["converged"]).sum())
        verdict = f"{failed:,} of {len(audit):,} had {NOT_CONVERGED}"
        sentences.append(
            "Each resampled limit and p-value was audited for Monte Carlo error, and "
            f"{verdict if failed else 'all had converged'}."
        )
    if data.summary["q"].notna().any():
        sentences.append(
            "The false discovery rate was controlled separately for each statistic and variant, "
            "over all units and recordings (Benjamini and Hochberg, 1995)."
        )
        references.append(_FDR)
    version, seed = data.metadata["package_version"], data.metadata["seed"]
    sentences.append(f"The analysis used spikeboot {version} with seed {seed}.")
    return " ".join(sentences), references


def _assumptions(data: AnalysisData) -> Iterator[str]:
    """What each null that was used takes for granted. A method may word it, or omit it, itself."""
    used = set(data.summary.loc[data.summary["recommended"], "null_model"])
    own = getattr(method_module(data.settings.method, "text"), "NULL_MODELS", {})
    for name, sentence in (NULL_MODELS | own).items():
        if name in used and sentence:
            yield sentence
            if name == "shuffle" and not _all_timed(data):
                yield UNTIMED_SHUFFLE


def _all_timed(data: AnalysisData) -> bool:
    recordings = map(data.recording, data.metadata["recordings"])
    return all(one.has("trials") and one.trials_are_timed for one in recordings)
