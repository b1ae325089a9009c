# line 5: kernal: is not a known key
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
sweep: {kernal.c: [1, 2]}
