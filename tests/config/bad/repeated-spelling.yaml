# line 5: method: lists 'ivi' twice
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
method: [ivi, iVi]
