# line 3: 'g0:5' needs a colon and a space
kernel: {type: exponential, c: 1, b: 2}
g0:5
T: 1
