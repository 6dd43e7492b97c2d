# z is the temperature in °C, and u the heater's power in W/cm².
name: warming stage
constants: {beta: 10, limit: 0.12}
mesh: {file: stage.msh}
parameters:
  - {name: room, distribution: normal, mean: 22, stddev: 0.5}
  - {name: draught, distribution: lognormal, mu: log(0.001), sigma: 0.05}
  - {name: contact, distribution: uniform, min: 0.005, max: 0.015}
fields:
  - {name: flaws, covariance: matern, length: 3, stddev: 0.2, modes: 8}
equation:
  diffusion: {window: 0.01, default: 0.03 * exp(flaws)}
  reaction: draught
  source: draught * room
  control: {heater: 1, default: 0}
boundary:
  - {where: bolts, robin: {coefficient: contact, value: room}}
objective:
  target: 37
  weight: {window: 1, default: 0}
  beta: beta
bounds: {min: 0, max: limit}
