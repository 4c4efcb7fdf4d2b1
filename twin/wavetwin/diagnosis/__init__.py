"""Finding what is wrong: a sensor, the machine or the model.

`qc` judges each reading alone, and `gate` against the filter's prediction. Both act at once. When `triggers` show that
the readings have changed, `isolation` starts a `trial`, which runs the `history` since the `onset` again under each of
the `candidates`. `evidence` says which are admissible, `likelihood` how well they fit, and `weighing` picks one.
"""
