# line 2: kernel.c.0.1: is yet to be fitted. Give it a value, or estimate it with hawkesctl fit
kernel: {type: exponential, c: [[1, fit], [0.1, 1]], b: 4}
g0: [1, 2]
T: 1
