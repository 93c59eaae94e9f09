"""What the kernel calls in place of a class's transitions. engine.pyx has the subclass.

It stands apart so that the kernel can be compiled for a Python that the engine is not made for.
"""


cdef class NativeHooks:
    cdef time_advance(self, model):
        raise NotImplementedError

    cdef external_transition(self, model, double elapsed, port, value):
        raise NotImplementedError

    cdef external_transition_of_all(self, model, double elapsed, inputs):
        """That of a ParallelAtomic."""
        raise NotImplementedError

    cdef internal_transition(self, model, double elapsed):
        raise NotImplementedError

    cdef void take_back(self, outputs) noexcept:
        """Hear that the outputs have been delivered, so that their list may serve again."""
