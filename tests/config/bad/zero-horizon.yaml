# line 4: T: must be above 0, not 0.
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 0
