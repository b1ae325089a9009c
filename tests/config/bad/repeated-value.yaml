# line 5: steps: lists 100.0 twice
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
steps: [100, 1e2]
