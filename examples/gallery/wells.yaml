# Four wells keep the water table under a pit at 95 m. Metres and days; u is in m³/day.
mesh: {file: wells.msh}
parameters:
  - {name: recharge, distribution: uniform, min: 1e-4, max: 3e-4}
  - {name: stage, distribution: normal, mean: 100, stddev: 0.3}
data:
  - {name: log10T, file: wells-boreholes.csv, interpolation: kriging}
fields:
  - {name: scatter, covariance: matern, length: 600, stddev: 0.25, modes: 8}
equation:
  diffusion: 10^log10T * exp(scatter)
  source: recharge
boundary:
  - {where: river, dirichlet: stage}
control:
  # A point puts water in, so a well that pumps has a negative rate.
  actuators:
    - {name: west, point: [820, 750]}
    - {name: north, point: [1000, 930]}
    - {name: east, point: [1180, 750]}
    - {name: south, point: [1000, 570]}
objective:
  target: 95
  weight: {pit: 1, default: 0}
  beta: 0.01
bounds: {min: -350, max: 0}
