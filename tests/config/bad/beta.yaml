# line 2: kernel.beta: is not a key of type exponential. Did you mean b?
kernel: {type: exponential, c: 1, beta: 2}
g0: 5
T: 1
