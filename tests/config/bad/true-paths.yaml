# line 5: paths: must be a number, not true
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
paths: true
