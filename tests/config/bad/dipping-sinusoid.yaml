# line 3: g0: dips below 0
kernel: {type: exponential, c: 1, b: 2}
g0: {type: sinusoid, mean: 1, amplitude: 2, period: 1}
T: 1
