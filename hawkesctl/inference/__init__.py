"""From observed events to a test of a model (`check.py`), or to a fitted model (`fit.py`).

A fit passes through the sub-packages in this order:

1. `parameters/` turns a config with free parameters into a map between a vector and a model.
2. `data/` sorts the events and decides which of them the model has to explain.
3. `likelihoods/` gives the log-likelihood of the data, with its gradient and Hessian.
4. `optimize/` finds the maximum. It sees only the protocol in `likelihoods/protocol.py`.
5. `results/` derives standard errors, intervals and warnings from the Hessian at the maximum.
6. `diagnostics/` tests the fitted model, and `forecasting/` continues it past the record's end.

`selection.py` fits several models to the same data and ranks them.
"""
