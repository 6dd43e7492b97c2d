command: [python3, pipe.py]
timeout: 1m

size: 2
names: [aerogel, wool]
initial: [0.02, 0.05]
bounds: {min: 0, max: [0.1, 0.3]}
differences: true

parameters:
  - {name: wool, distribution: lognormal, mu: log(0.055), sigma: 0.2}
  - {name: wind, distribution: uniform, min: 0, max: 8}
  - {name: air, distribution: normal, mean: 283, stddev: 8}
