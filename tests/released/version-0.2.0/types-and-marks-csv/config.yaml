kernel: {type: exponential, b: 4.0, branching_ratio: [[0.2, 0.1], [0.05, 0.25]]}
g0: [2.0, 1.0]
T: 2.0
marks:
  - {type: lognormal, mu: 0.0, sigma: 0.5}
  - {type: empirical, values: [1.0, 3.0], weights: [3.0, 1.0]}
method: population
steps: 2
substeps: 1
paths: 3
seed: 1
save: [N_T, Lambda_T, N, Lambda, intensity, S, events, parents]
format: [csv]
quantiles: [0.5, 0.75]
