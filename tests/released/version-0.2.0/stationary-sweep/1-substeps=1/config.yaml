kernel: {type: exponential, b: 4.0, branching_ratio: [[0.2, 0.1], [0.05, 0.25]]}
g0: [2.0, 1.0]
T: 2.0
types: [buy, sell]
start: stationary
method: matched
steps: 4
substeps: 1
paths: 3
seed: 1
save: [N_T, N]
format: [npz]
quantiles: [0.5, 0.75]
