kernel: {type: exponential, b: 4.0, branching_ratio: [[0.2, 0.1], [0.05, 0.25]]}
g0: [2.0, 1.0]
T: 2.0
history: {times: [-0.5, -0.1], types: [sell, buy], marks: [0.8, 1.5]}
types: [buy, sell]
marks: {type: gamma, shape: 2.0, scale: 0.5, impact: {type: power, alpha: 1.0}}
method: population
steps: 4
substeps: 1
paths: 3
seed: 1
save: [N_T, Lambda_T, N, Lambda, intensity, S, events, parents]
format: [npz, csv]
quantiles: [0.5, 0.75]
