"""The recordings of the paper's config."""

PARENTS = {
    "flexion": "Strong facilitation",
    "grasp": "Weak facilitation",
    "precision_grip": "Suppression, curved baseline",
}


def pair_of(recording: str) -> dict[str, str]:
    return {"recording": recording, "unit": "cell", "channel": "muscle"}
