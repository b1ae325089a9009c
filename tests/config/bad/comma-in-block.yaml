# line 3: g0: must be a number, not '0,5'. Use a decimal point
kernel: {type: exponential, c: 1, b: 2}
g0: 0,5
T: 1
