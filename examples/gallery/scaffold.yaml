# Cells consume oxygen by Michaelis and Menten's law, and sit densest in the middle.
# Millimetres and seconds; z and u are in µmol/l.
mesh: {file: scaffold.msh}
parameters:
  - {name: D, distribution: uniform, min: 1.8e-3, max: 2.2e-3}
  - {name: uptake, distribution: lognormal, mu: 0.5, sigma: 0.15}
equation:
  diffusion: D
  source: -uptake * (1 + 1.5 * exp(-((x1 - 1) / 0.4)^2)) * z / (5 + z)
boundary: []
control: {dirichlet: membrane}
objective:
  target: 50
  integrand: 5 * max(20 - z, 0)^2 # starving is worse than a surplus
  beta: 1e-3
bounds: {min: 0, max: 200}
