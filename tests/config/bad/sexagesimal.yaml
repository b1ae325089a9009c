# line 4: T: must be a number, not '1:30'
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1:30
