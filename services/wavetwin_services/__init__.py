"""The wavetwin service, replay and the command line."""

__all__: list[str] = []
