"""Models: queueing."""

__all__: list[str] = []
