# Times are seconds and angles degrees. Paths count from the project folder.
# `spikeboot inspect FILE` gives the lines that read a file; `spikeboot check` finds faults.
seed: 1
confidence: 0.95
resamples: auto  # draw until each result has settled, or give a count

recordings:
  reach:
    simulated: true  # remove this line for your own data
    spikes: raw/reach/spikes.csv  # columns: unit, time
    trials: raw/reach/trials.csv  # columns: start, stop, and your own (here go, direction, grip)
  grip:
    simulated: true
    spikes: raw/grip/spikes.csv
    emg: {path: raw/grip/emg.npy, rate: 2000, channels: [FDI, APB], unit: µV}

analyses:  # named as you like
  directions:
    method: tuning
    recordings: [reach]  # by default, every recording with the sources that the method needs
    align: go  # a column of the trials
    window: [-0.4, 0]  # the 400 ms before it
    direction: direction  # a column of the trials
  effects:
    method: postspike
    recordings: [grip]

figures:
  max_units: 2  # how many units of each analysis get a figure of their own
