"""The likelihood of exact event times. Start at `likelihood.py`."""
