# line 4: T: must be a finite number
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: .nan
