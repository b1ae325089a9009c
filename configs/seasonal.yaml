# Insurance claims that follow the seasons and come in clusters.
kernel: {type: exponential, c: 1, b: 2}   # each claim triggers 0.5 more, on average
g0: {type: sinusoid, mean: 6, amplitude: 5, period: 3}
T: 5
save: [N_T, N, intensity]
