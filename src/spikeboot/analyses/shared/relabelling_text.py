"""Words for tests that move one label a trial."""

from spikeboot.analyses.shared.null_settings import NullModelSettings


def describe_relabelling(settings: NullModelSettings, labels: str) -> str:
    """How a test moved the labels. The report adds what each null that was used assumes."""
    if settings.labellings_file is not None:
        return f"replacing the {labels} with other labellings"
    moved = "shifting" if settings.null_model == "shift" else "shuffling"
    return f"{moved} the {labels} over trials"
