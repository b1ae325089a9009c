# line 2: kernel.b: is missing
kernel: {type: exponential, c: 1}
g0: 5
T: 1
