# line 5: kernel.c: needs a list
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
sweep: {kernel.c: 1}
