"""Models: continuous."""

__all__: list[str] = []
