# use --threads
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
threads: 4
