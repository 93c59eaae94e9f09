"""A module that the clinic reads attributes of."""

VISIT = 40


def is_positive(value):
    return value > 0
