# Times are seconds and angles degrees. Paths count from the project folder.
seed: 1
confidence: 0.95
resamples: auto  # or a count

recordings:
  example:
    simulated: true  # remove this line for your own data
    spikes: raw/example/spikes.csv  # columns: unit, time
    emg: {path: raw/example/emg.npy, rate: 2000, channels: [FDI, APB], unit: µV}

analyses:
  effects: {method: postspike}
