# Sarma et al. (2011), on simulations of their two designs.
seed: 1

figures:
  max_units: 1

recordings:
  scenes:
    spikes: results/simulated/scenes/spikes.csv
    trials: results/simulated/scenes/trials.csv
  plasticity:
    spikes: results/simulated/plasticity/spikes.csv
    position: results/simulated/plasticity/position.csv

analyses:
  stimulus:
    method: glm
    recordings: [scenes]
    units: ["1"]
    window: [0.3, 3.5]
    pulse_width: 0.1
    limits: parametric
    refit_history: false
    resamples: 1000
  field:
    method: place_field
    recordings: [plasticity]
    times: [9840, 10714]
    knots: [33, 35]
    learning_rates: [2, 0.15]
    running_direction: decreasing
    min_speed: 3
    widen: false
    resamples: 500
