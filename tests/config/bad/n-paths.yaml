# line 5: n_paths: is not a known key. Did you mean paths?
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
n_paths: 10
