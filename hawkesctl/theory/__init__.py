"""Transforms, moments and laws of a Hawkes process and of its grid schemes. Nothing is random.

docs/mathematics.md has the equations. The modules build on one another in this order:

- `probe` and `quantities` say what can be asked of a law, which is its log-transform.
- `riccati` answers for the model. It solves `riccati_equation` with `mesh`, `collocation` and
  `mark_expectation`. For very many types, `means` solves for the expected counts alone.
- `scheme` answers for a grid scheme, which is built from `cells`, `weights`, `fine_grid` and
  `series`.
- `characteristic` and `inversion` turn either answer into a `count_law`.
- `reference`, `totals`, `sizes`, `by_step` and `law` give a model's exact values to the rest of
  the package.
- `entries`, `distance` and `moment_distance` measure how far a sampled law is from the exact one.
"""
