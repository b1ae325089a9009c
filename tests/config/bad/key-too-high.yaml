# line 5: b: is not a known key. Did you mean kernel.b?
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
b: 2
