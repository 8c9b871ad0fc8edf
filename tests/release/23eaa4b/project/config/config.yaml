# Simulated data. The results beside this folder were written by release 23eaa4b.
seed: 3
resamples: 200
figures: {max_units: 1, vector: none}

recordings:
  day 1:
    spikes: raw/spikes.csv
    trials: raw/trials.csv
    units: raw/units.csv
    position: raw/position.csv
    simulated: true
  muscle:
    spikes: raw/cell.csv
    emg: {path: raw/emg.npy, rate: 1000, channels: [FDI], unit: µV}
    simulated: true
  images: {responses: raw/responses.csv, simulated: true}
  doses: {table: raw/table.csv, simulated: true}

analyses:
  effects: {method: postspike}
  power: {method: postspike_power, sample_sizes: [100, 200]}
  reach: {method: tuning, recordings: [day 1], align: go, window: [-0.4, 0.4], direction: direction}
  grips: {method: tuning_comparison, recordings: [day 1], align: go, window: [-0.4, 0.4], direction: direction, condition: grip}
  bits: {method: information, recordings: [images], stimulus: image, bins: 2}
  sites: {method: clustering, recordings: [day 1], window: [0, 1], condition: grip}
  pairs: {method: synchrony, recordings: [day 1], condition: grip, pair_factor: orientation, half_width: 0.5, max_lag: 0.2, step: 0.25, where: {direction: [0, 90]}}
  model: {method: glm, recordings: [day 1], units: ["007"], window: [0, 1.2], pulse_width: 0.4, factors: [grip], covariates: [speed]}
  field: {method: place_field, recordings: [day 1], units: [u2], times: [20, 80], bin_width: 0.005}
  psth: {method: bootstrap, recordings: [day 1], align: go, window: [-0.4, 0.4], bin_width: 0.2}
  slope: {method: bootstrap, recordings: [doses], statistic: regression, value: force, predictors: [dose]}
  rates: {method: permutation, recordings: [day 1], window: [0, 1], group: grip, strata: direction, max_t: true}
  sides: {method: permutation, recordings: [doses], value: force, group: side}
