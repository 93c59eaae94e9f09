"""Hands out a sampler's values one by one: the compiled form. draws.py is the interpreted form."""

cimport cython

from itertools import chain


@cython.final
cdef class Draws:
    """Speed trick: a float gets its object only when it is drawn, and in native code not then."""

    def __init__(self, blocks):
        self.blocks = blocks

    cdef int refill(self) except -1:
        self.block = next(self.blocks).tobytes()
        self.at = <const double*> <const char*> self.block
        self.end = self.at + len(self.block) // sizeof(double)

    def __call__(self):
        if self.at == self.end:
            self.refill()
        self.at += 1
        return self.at[-1]

    def __deepcopy__(self, memo):
        # A sampler handed to a component, or held in traced state, stays the one stream.
        return self

    def __reduce__(self):
        raise TypeError("cannot pickle 'generator' object")


class ListedDraws(chain):
    __slots__ = ()

    def __deepcopy__(self, memo):
        return self


def sampler_of(blocks, are_arrays):
    # Messages know a sampler by its type, which is the same for both.
    return Draws(blocks).__call__ if are_arrays else ListedDraws.from_iterable(blocks).__next__
