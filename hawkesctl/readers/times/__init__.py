"""Turns columns of text into the model's time.

`choice` decides which column is the time. `parts` finds any other columns that belong to it, and
`joining` makes one column of them. `ticks` decides whether that holds numbers, dates, times of day
or durations, and reads it exactly, with `dates` for all but numbers. `scale` subtracts the origin
and converts to the model's unit.
"""
