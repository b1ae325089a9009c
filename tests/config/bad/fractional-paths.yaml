# line 5: paths: must be a whole number, not 2.5
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
paths: 2.5
