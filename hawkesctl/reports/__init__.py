"""The files that `check` and `fit` write: tables, configs and pictures."""
