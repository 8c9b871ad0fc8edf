"""What the name of a variable, column or channel says about its values."""

import re

from spikeboot.headers import split_time_unit

_VOCABULARY = {
    "spikes": r"\w*(spike|spk)\w*|sp|st|raster|firings?|discharges?|(mu)?pulses|sua|mua",
    "unit": r"\w*(unit|neuron|cluster|cell)(s|ids?|data)?|clu|clust|mus?|u|sua",
    "time": r"\w*time(s|stamps?)?|stamps?|ts|t|tt|tvec|taxis|secs?|seconds|ms|msec",
    "samples": r"samples?|ticks?|frames?|idx|inds?|index|indices",
    "start": r"\w*(start|onset)(s|times?)?|begin|beg|on|ontimes?",
    "stop": r"\w*(stop|offset)(s|times?)?|(trial)?end(s|times?)?|off|offtimes?",
    "event": r"\w*(stim|event|trig|onset|lick|reward|saccade|laser|ripple)\w*|trials?|cues?|"
    r"press(es)?|go|ttl|sync|tones?|flash(es)?|markers?|evt|opto|keyboard|codes?|"
    r"move|movement|frames?",
    "derived": r"\w*(bin|edge|cent(er|re)|corr|hist|wave|amplitude|depth|template|range|count|"
    r"score|phase|freq|map|width|shape|feature|thresh)(s|es|forms?|ograms?|old|uency)?|lags?|"
    r"(spike|spk)?amps?|acgs?|ccgs?|isis?|psths?|rates?|latenc(y|ies)|reaction|rt|"
    r"durations?|intervals?|windows?|mean|std|sem|axis|pcs?|anova|tuning|cum\w*|quantiles?",
    "response": r"\w*(resp|count|rate|psth|binned)\w*|fr|r|values?|spikes|activity",
    "condition": r"\w*(direction|orientation|angle|cond|stim|target|contrast|choice)\w*|dir|ori",
    "position": r"pos|positions?|xy|tracking|track|trajectory|location|loc|coords?|[xy]pos|pos[xy]",
    "emg": r"\w*emg\w*|muscles?|smu|fdi|apb|adm|fcr|fcu|ecr|ecu|edc|fds|fdp|soleus|"
    r"biceps|triceps|deltoid|gastroc\w*|tibialis|vastus|masseter|trapezius|diaphragm",
    "not emg": r"lfp|[is]?eeg|ecog|ecg|ekg|eog|acc|accel\w*|gyro|mag|force|torque|angle|pos|"
    r"position|speed|velocity|stim\w*|trig\w*|sync|ttl|ref|temp\w*|eye|pupil|[xyz]",
    "repeat": r"(trial|sweep|repeat|repetition|rep|block|epoch|session)s?",
    "place": r"chan(nel)?s?|ch|electrodes?|tetrodes?|shanks?",
    "labels": r"\w*(label|name|description|header)s?|chan(nel)?s|muscles|ids?",
    "settings": r"par|params?|parameters|info|hdr|header|meta|metadata|settings|cfg|ops",
}
_PATTERNS = {topic: re.compile(pattern) for topic, pattern in _VOCABULARY.items()}
_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|[\W\d_]+")
_PLEXON_UNIT = re.compile(r"\bsig\d{3}[a-h]$")
_SHORT_MUSCLE = re.compile(r"([LR][ _]?)?(TA|VL|SOL)([ _]?[LR])?")
_VOLTAGE = re.compile(r"[munµμ]?v(olts?)?|(milli|micro)volts?|counts?|", re.IGNORECASE)


def words(name: str) -> list[str]:
    """StimOnTime and stim_on_time are both stim, on, time."""
    return [word.lower() for word in _BOUNDARY.split(name) if word]


def says(name: str, *topics: str) -> bool:
    if "unit" in topics and _PLEXON_UNIT.search(name):
        return True
    return any(_PATTERNS[topic].fullmatch(word) for word in words(name) for topic in topics)


def last_part(address: str) -> str:
    return re.split(r"[./]", address)[-1]


def stated_time_unit(name: str) -> str | None:
    """From a name such as 'Time (ms)', spike_times_ms or spikeTimesMs."""
    return split_time_unit(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]+$)", " ", last_part(name)))[1]


def is_emg(name: str, unit: str | None = None, within: str = "") -> bool:
    """`within` names what holds the channel, which tells if the channel's own name doesn't."""
    if not _VOLTAGE.fullmatch(unit or "") or says(name, "not emg"):
        return False
    if "emg" in name.lower() or says(name, "emg") or _SHORT_MUSCLE.fullmatch(name):
        return True
    return "emg" in within.lower() and not says(within, "not emg")
