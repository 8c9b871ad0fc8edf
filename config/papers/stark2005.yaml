# Stark and Abeles (2005), on a simulation of their design, with their resampling scheme.
seed: 1
confidence: 0.99
resamples: 5000

figures:
  max_units: 1

recordings:
  figure2:
    spikes: results/simulated/prehension/figure2/spikes.csv
    trials: results/simulated/prehension/figure2/trials.csv
  figure3:
    spikes: results/simulated/prehension/figure3/spikes.csv
    trials: results/simulated/prehension/figure3/trials.csv
  figure4:
    spikes: results/simulated/prehension/figure4/spikes.csv
    trials: results/simulated/prehension/figure4/trials.csv
  figure5:
    spikes: results/simulated/prehension/figure5/spikes.csv
    trials: results/simulated/prehension/figure5/trials.csv
    units: results/simulated/prehension/figure5/units.csv

analyses:
  information: {method: information, recordings: [figure2], align: go, window: [-0.4, 0], stimulus: direction}
  tuning: {method: tuning, recordings: [figure3], align: go, window: [-0.4, 0], scheme: rows, widen: false}
  comparison: {method: tuning_comparison, recordings: [figure4], align: go, window: [-0.4, 0], condition: grip, scheme: rows, widen: false}
  clustering: {method: clustering, recordings: [figure5], align: go, window: [-0.4, 0], condition: grip}
