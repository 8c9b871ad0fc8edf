"""Words for the nulls that the summary's `null_model` names."""

NULL_MODELS = {
    "shuffle": "Trials were treated as exchangeable, which assumes that the conditions were "
    "interleaved or that the responses did not drift.",
    "drift": "Where the labels depended on their neighbours in time, the null distribution and the "
    "limits were widened for drift. The factor came from the spectrum of each response's "
    "residuals at the frequencies of the design, with degrees of freedom for its uncertainty.",
    "shift": "The null distribution came from circular shifts in time.",
    "labellings": "The null distribution came from a table of other labellings that the task "
    "could have produced.",
    "sign_flip": "Swapping within pairs, or flipping signs, assumes that the pairs or values are "
    "independent of each other.",
    "shuffle_bins": "Shuffling a trial's bins assumes that they are independent of each other.",
    "bootstrap": "The bootstrap's test assumes that what it redraws is independent.",
}
UNTIMED_SHUFFLE = (
    "Where trials had no times and were listed by condition, their order was unknown, and this "
    "could not be checked."
)
NULL_GLOSSARY = {
    "unsteady_response": "The response starts, stops or steps once, at a time that lines up with "
    "the design, as when a unit is gained or lost. That can pass for an effect. Look at the unit "
    "in the recording's overview, and `exclude` the time in which it was not held.",
    "drift_ignored": "The labels depend on their neighbours in time, so with `null_model: shuffle` "
    "drift can pass for an effect. Remove that key.",
    "changed_in_a_pause": "The conditions lie on two sides of one long pause, so the trials can't "
    "show how far the unit drifted in it, and p may be too small. Compare the change with that in "
    "control sessions which have the same pause.",
}
