# A month of earthquakes whose aftershocks fade by Omori's law. Time is in days.
kernel: {type: power-law, c: 0.2, delta: 0.5, p: 1.3}   # c (t + delta)^-p, never truncated
g0: 5     # background quakes a day
T: 30
# Add 'save=[events]' for exact event times.
