# Air at 2 cm/s passes a heated floor 1 m long, in a duct 1 m high: a Péclet number of 1,000.
# Three thermometers at the outlet should read 303, 299 and 295 K. SI units; u is in W/m².
constants: {k: 0.026, heatCapacity: 1300}
mesh: {cells: 48}
parameters:
  - {name: speed, distribution: uniform, min: 0.018, max: 0.022}
  - {name: inlet, distribution: normal, mean: 293, stddev: 0.3}
equation:
  diffusion: k
  velocity: [heatCapacity * speed, 0]
  stabilization: supg
boundary:
  - {where: left, dirichlet: inlet}
control: {flux: bottom}
objective:
  weight: 0
  sensors:
    - {point: [1, 0.02], target: 303}
    - {point: [1, 0.04], target: 299}
    - {point: [1, 0.07], target: 295}
  beta: 1e-3
bounds: {min: 0}
