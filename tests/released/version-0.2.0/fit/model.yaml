# The fit of 'orders' to 171 events, on the window of their record.
kernel:
  type: exponential
  c: [[1.0699396287631844, 0.6643052340028399], [0.47284818043947563, 1.1180092103306254]]
  b: 3.088266092431843
g0: [0.7669186101448923, 0.5039570303254186]
T: 48.0
types: [buy, sell]
marks:
  type: gamma
  shape: 2.0668605266279054
  scale: 0.5534990232649767
  impact: {type: power, alpha: 1.1431129633794224}
paths: 20
history:
  times: [
    -1.292673, -1.248288, -1.236921, -1.175644, -1.100821, -0.89695, -0.806238, -0.617839, -0.532555, -0.471717,
    -0.425083, -0.382679,
    ]
  types: [buy, sell, buy, buy, buy, sell, buy, buy, buy, sell, sell, buy]
  marks: [
    1.1672, 1.0942, 3.4673, 2.026, 0.53, 0.5016, 0.8505, 0.9491, 0.6164, 0.2811, 0.3581, 0.9323,
    ]
