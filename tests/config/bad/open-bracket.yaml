# line 2: 'kernel: {type: exponential, c: 1, b: 2' is not valid YAML
kernel: {type: exponential, c: 1, b: 2
g0: 5
T: 1
