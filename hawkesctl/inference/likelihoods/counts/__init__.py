"""The likelihood of counts in bins. Start with `likelihood.py`."""
