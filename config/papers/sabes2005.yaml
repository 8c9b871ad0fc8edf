# Sabes (2005): each recipe of the lecture, on simulated data.
seed: 1
resamples: 10000

figures:
  max_units: 1

recordings:
  reaches: {table: results/simulated/lecture/reaches.csv}
  hormone: {table: results/simulated/lecture/series.csv}
  cell:
    spikes: results/simulated/reach/spikes.csv
    trials: results/simulated/reach/trials.csv

analyses:
  # 1. The bootstrap
  theta: {method: bootstrap, recordings: [reaches], value: theta, interval: [percentile, normal, basic, bca, widened, studentised]}
  endpoint_variance: {method: bootstrap, recordings: [reaches], value: end_y, statistic: variance}
  endpoint_mean: {method: bootstrap, recordings: [reaches], value: [end_x, end_y], extras: [covariance]}
  difference: {method: bootstrap, recordings: [reaches], value: rate, group: load, statistic: mean_difference}
  residuals: {method: bootstrap, recordings: [reaches], value: rate, predictors: speed, statistic: slope, scheme: residuals}
  autoregression: {method: bootstrap, recordings: [hormone], value: level, statistic: autoregression}
  psth: {method: bootstrap, units: ["1"], align: go, window: [-1, 0.6], bin_width: 0.05}
  # 2. Permutation tests
  means: {method: permutation, recordings: [reaches], value: rate, group: load}
  medians: {method: permutation, recordings: [reaches], value: rate, group: load, statistic: median_difference}
  variances: {method: permutation, recordings: [reaches], value: end_y, group: load, statistic: variance_difference}
  hotelling: {method: permutation, recordings: [reaches], value: [end_x, end_y], group: load, statistic: hotelling_t2}
  paired: {method: permutation, recordings: [reaches], value: rate, baseline: resting_rate}
  fit: {method: permutation, recordings: [reaches], value: rate, predictors: speed, statistic: r_squared}
  nested: {method: permutation, recordings: [reaches], value: rate, predictors: theta, covariates: speed, statistic: r_squared}
  flat_rate: {method: permutation, units: ["1"], align: go, window: [-1, 0.6], bin_width: 0.1, statistic: flat_rate, scheme: shuffle}
  slope: {method: permutation, recordings: [reaches], value: rate, predictors: speed, statistic: slope, null_value: 0.8}
