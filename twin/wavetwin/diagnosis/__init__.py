"""Finding what is wrong: a sensor, the machine or the model.

When the filter's innovations change, the `judge` starts a `hypothesis_test` of the `candidates`. Each is a filter of
the `bank`, with one of the machine's failure `modes` or one of the `sensor_models`. The `likelihood` of their
innovations gives a posterior, and one table of costs turns that into a `decision`.
"""
