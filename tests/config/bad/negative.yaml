# line 2: kernel.c: must be at least 0, not -1.
kernel: {type: exponential, c: -1, b: 2}
g0: 5
T: 1
