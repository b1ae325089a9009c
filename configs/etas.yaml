# Ogata's ETAS model of earthquakes, with free parameters for `hawkesctl fit` to estimate:
#   hawkesctl fit etas quakes.csv --unit day --mark-column mag marks.min=2.5 --out fit
kernel: {type: power-law, c: fit, delta: fit, p: fit}   # Omori's law, for a quake of magnitude min
g0: fit                 # the background rate; 0 for the aftershocks of one main shock
marks:
  type: gutenberg-richter
  b: fit
  min: fit              # the smallest magnitude seen. Better: set the completeness magnitude
  impact: {type: exponential, alpha: fit}   # multiplies the kernel by exp(alpha (m - min))
