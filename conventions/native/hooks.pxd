cdef class NativeHooks:
    cdef time_advance(self, model)
    cdef external_transition(self, model, double elapsed, port, value)
    cdef internal_transition(self, model, double elapsed)
    cdef void take_back(self, outputs) noexcept
