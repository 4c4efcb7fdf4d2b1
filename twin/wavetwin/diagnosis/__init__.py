"""Finding what is wrong: a sensor, the machine or the model.

`qc` judges each reading alone, and `gate` against the filter's prediction. Both act at once. When `triggers` show that
the readings have changed, `isolation` runs the last seconds again under each explanation, and `weighing` picks one.
"""
