# Perel et al. (2014), on three simulated parents.
seed: 1

figures:
  max_units: 0

recordings:
  flexion:
    spikes: results/simulated/parents/flexion_spikes.csv
    emg: {path: results/simulated/parents/flexion_emg.npy, rate: 2000, channels: [muscle], unit: µV}
  grasp:
    spikes: results/simulated/parents/grasp_spikes.csv
    emg: {path: results/simulated/parents/grasp_emg.npy, rate: 2000, channels: [muscle], unit: µV}
  precision_grip:
    spikes: results/simulated/parents/precision_grip_spikes.csv
    emg: {path: results/simulated/parents/precision_grip_emg.npy, rate: 2000, channels: [muscle], unit: µV}

analyses:
  effects: {method: postspike, diagnostics: all}
  power: {method: postspike_power, sample_sizes: [200, 400, 800, 1200, 2000, 3000, 5000]}
  reflected: {method: postspike_power, recordings: [flexion], sample_sizes: [200], thinning: reflection}
  thresholded:
    method: postspike_power
    recordings: [flexion]
    sample_sizes: [200, 400, 800, 1200, 2000]
    effect_sizes: [0]
    threshold: {kind: rms, quiet: [0.1, 1.9], factor: 1.25}
