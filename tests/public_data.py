"""The `recordings` config of each public data set, given the folder that holds them all."""

DIRECTIONS = [0, 45, 90, 135, 180, 225, 270, 315]
BIGELOW_CONDITIONS = [
    "LRM_noise",
    "LRM_sinusoid",
    "Local",
    "LRM_sinusoid_Local_same",
    "LRM_sinusoid_Local_opp",
]
ODOURS = ["C3H_1", "Citral", "Vanilla_1"]


def bigelow(data, conditions=BIGELOW_CONDITIONS):
    """Units 1 to 115 with `site`; trials with `repeat`, `condition` and `direction`.

    The first condition is the matrices' first eight columns.
    """
    path = str(data / "bigelow-v4-motion/cellData_sua.mat")
    responses = {
        "path": path,
        "variable": "cellData_sua.respMtx",
        "axes": ["unit", "repeat", ["condition", "direction"]],
        "labels": {"condition": [*BIGELOW_CONDITIONS, "baseline"], "direction": [*DIRECTIONS]},
        "keep": {"condition": [*conditions]},
    }
    units = {"path": path, "variable": "cellData_sua", "columns": {"site": "file_id"}}
    return {"v4": {"responses": responses, "units": units}}


def hatsopoulos(data):
    """Units 1 to 143; trials with `direction` in degrees."""
    path = str(data / "hatsopoulos-m1-rates/Dataset1.mat")
    return {
        "m1": {
            "responses": {"path": path, "variable": "R", "axes": ["unit", "trial"]},
            "trials": {"path": path, "variable": "direction", "labels": {"direction": DIRECTIONS}},
        }
    }


def whisker(data, neuron=1, stimulus=2):
    """Unit `y`; 17 trials of 3 s end to end; channel `stimulus`, which is the file's t / 10."""
    path = str(data / f"nstat-whisker/Dir3/Neuron{neuron}/Stim{stimulus}/trngdataBis.mat")
    sampled = {"path": path, "rate": 1000}
    return {
        "whisker": {
            "spikes": sampled | {"variable": "y", "layout": "trains"},
            "trials": {"path": path, "variable": "idxtr", "every": 3},
            "emg": sampled | {"variable": "t", "gain": 0.1, "channels": ["stimulus"]},
        }
    }


def stn(data):
    """Unit `train`; 50 trials of 2 s with `direction` (0 or 1) and `cue`, 1 s after the start."""
    path = str(data / "kramer-eden-stn/10_spikes-1.mat")
    return {
        "stn": {
            "spikes": {"path": path, "variable": "train", "axes": ["trial", "time"], "rate": 1000},
            "trials": {
                "path": path,
                "variable": "direction",
                "every": 2,
                "event_offsets": {"cue": 1},
            },
        }
    }


def place_cell(data):
    """Unit `spiketimes`; position in cm."""
    path = str(data / "kramer-eden-placecell/spikes-1.mat")
    return {
        "place_cell": {
            "spikes": {"path": path, "variable": "spiketimes"},
            "position": {"path": path, "columns": {"time": "t", "x": "X"}},
        }
    }


def nelpy(data):
    """Units named tetrode/cell; position in pixels, while the rat is on the track."""
    folder = data / "nelpy-linear-track"
    position = {
        "path": str(folder / "trajectory.videoPositionTracking"),
        "header_bytes": 197,
        "dtype": ["uint32", "uint16", "uint16", "uint16", "uint16"],
        "columns": {"time": 1, "x": 2, "y": 3},
        "time_unit": "samples",
        "rate": 30000,
        "between": [4425, 5375],
    }
    spikes = {"path": str(folder / "spikes.mat"), "variable": "spikes.time"}
    return {"track": {"spikes": spikes, "position": position}}


def locust(data):
    """Units 1 to 7; 25 trials of each `odour`."""
    spikes = {
        "path": str(data / "pouzat-locust/locust20010214_{odour}_tetB_u{unit}.txt"),
        "keep": {"odour": [*ODOURS], "unit": "1-7"},
        "time_unit": "samples",
        "rate": 15000,
        "time_reference": "odour",
    }
    trials = {"every": 30, "duration": 28.77, "count": 25, "blocks": {"odour": [*ODOURS]}}
    return {"locust": {"spikes": spikes, "trials": trials}}


def grasshopper(data):
    """One unit; channel `stimulus`, the sound's envelope."""
    folder = data / "nitime-grasshopper"
    stimulus = {
        "path": str(folder / "grasshopper_stimulus1.txt"),
        "columns": {"time": 1},
        "time_unit": "us",
        "channels": ["stimulus"],
    }
    spikes = {"path": str(folder / "grasshopper_spike_times1.txt"), "time_unit": "us"}
    return {"grasshopper": {"spikes": spikes, "emg": stimulus}}


def limblab(data):
    """500 sweeps of 9 muscles, from 20 ms before each trigger of the unit `stimulus`."""
    emg = {
        "path": str(data / "limblab-icms/exampe_data_2.mat"),
        "variable": "emg.evoked_emg",
        "axes": ["time", "channel", "trial"],
        "labels": {"channel": "emg.labels"},
        "rate": 10000,
    }
    trials = {
        "every": 1 / 15,
        "duration": 0.0501,
        "count": 500,
        "event_offsets": {"stimulus": 0.02},
    }
    return {"icms": {"spikes": {"events": ["stimulus"]}, "trials": trials, "emg": emg}}


def openhdemg(data):
    """Units 65 to 69; channel 28."""
    matrix = {"path": str(data / "openhdemg-vl/otb_testfile.mat"), "variable": "Data"}
    return {
        "vastus": {
            "spikes": matrix | {"columns": {"time": "Time"}, "layout": "trains", "select": "65-69"},
            "emg": matrix | {"columns": {"time": "Time"}, "select": 28},
        }
    }


def diaphragm(data):
    """Units MU1 and MU2; channel `DIA SMU`."""
    path = str(data / "spike2py-diaphragm/motor_units.smr")
    return {"diaphragm": {"spikes": path, "emg": {"path": path, "channels": ["DIA SMU"]}}}
