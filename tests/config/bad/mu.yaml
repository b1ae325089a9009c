# line 3: mu: is not a known key. Did you mean g0?
kernel: {type: exponential, c: 1, b: 2}
mu: 5
T: 1
