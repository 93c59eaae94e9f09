cimport cython
from conventions.basics.clock cimport Clock

cdef double _INFINITY
cdef frozenset _USUAL_NUMBERS

cdef class Accumulator:
    cdef object __weakref__
    cdef public Clock _clock
    cdef public double _start
    cdef public long long _serial_

cdef class Count(Accumulator):
    cdef public object _total

cdef class Tally(Accumulator):
    cdef public long long _count
    cdef public double _mean, _squares, _minimum, _maximum, _recent_sum_
    cdef public tuple _edges, _reported_quantiles
    cdef public list _bin_counts
    cdef public object _sketch

    @cython.locals(number=double)
    cpdef add(self, value)
    @cython.locals(deviation=double)
    cdef int _record_(self, double number) except -1

cdef class Level(Accumulator):
    cdef public double _area, _height, _minimum, _maximum, _since, _first_height_, _recent_area_
    cdef public Py_ssize_t _max_values
    cdef public dict _durations
    cdef public object _value

    @cython.locals(height=double)
    cpdef set(self, value)
    @cython.locals(duration=double, durations=dict)
    cdef int _move_(self, value, double height) except -1
