# line 7: kernel.c: must be at least 0, not -2
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
sweep:
  T: [1, 2]
  kernel.c: [1, -2]
