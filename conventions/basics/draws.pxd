cimport cython

@cython.final
cdef class Draws:
    cdef const double* at
    cdef const double* end
    cdef bytes block
    cdef object blocks

    cdef int refill(self) except -1
