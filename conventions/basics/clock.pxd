cimport cython

@cython.final
cdef class Clock:
    cdef public double now, measuring_since
    cdef public long long accumulators_made
    cdef public bint stop_requested
    cdef public object warming_up
