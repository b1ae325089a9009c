# The next four days after a burst of events. Try it with --plot.
kernel: {type: power-law, c: 0.2, delta: 0.1, p: 1.5}   # supercritical, which a finite T allows
g0: 0.5
T: 4
history: [-3, -0.4, -0.1, 0]   # or {file: quakes.csv, column: time, unit: day, until: 2019-06-01}
save: [N_T, N]
