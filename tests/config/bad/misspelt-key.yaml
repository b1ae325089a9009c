# line 2: kernal: is not a known key. Did you mean kernel?
kernal: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
