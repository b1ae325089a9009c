# use sweep: {kernel.c: [...]}
kernel: {type: exponential, c: [1, 2], b: 2}
g0: 5
T: 1
