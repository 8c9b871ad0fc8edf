# González Montoro et al. (2014), on a simulation of their design.
seed: 1

figures:
  max_units: 1

recordings:
  v1:
    spikes: results/simulated/arousal/spikes.csv
    trials: results/simulated/arousal/trials.csv
    units: results/simulated/arousal/units.csv

analyses:
  # The preliminary analysis: the whole trial, with the interaction.
  whole_trial: {method: synchrony, condition: stimulus, pair_factor: orientation, trial_curves: false}
  sliding:
    method: synchrony
    condition: stimulus
    pair_factor: orientation
    interaction: false
    anova_window: 40
    anova_step: 2.5
