# line 2: kernel.b: is yet to be fitted.
kernel: {type: exponential, c: 1, b: fit decay}
g0: 1
T: 1
