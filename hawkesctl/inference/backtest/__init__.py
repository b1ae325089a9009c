"""Tests forecasts on the data's own past. Start at `run.py`.

1. `cuts.py` decides where the record is cut, and `splits.py` splits the data there.
2. `models.py` fits the part before a cut, from which `one_cut.py` forecasts.
3. `held_out.py` gives the count and the likelihood of the part after it, and `scores.py` compares
   that count with the forecast.
4. `verdict.py` tests the ranks of all cuts, and `messages.py` and `result.py` report them.
"""
