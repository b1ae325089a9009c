# line 5: sweep: must map dotted keys to lists
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
sweep: [1, 2]
