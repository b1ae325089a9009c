# missing-horizon.yaml: T: is missing
kernel: {type: exponential, c: 1, b: 2}
g0: 5
