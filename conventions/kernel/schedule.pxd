cimport cython
from libc.stdint cimport uint64_t

cdef struct Entry:
    uint64_t due
    Py_ssize_t rank

@cython.final
cdef class Schedule:
    cdef Entry* heap
    cdef Py_ssize_t* position
    cdef Py_ssize_t length, room

    cpdef grow(self, Py_ssize_t size)
    cpdef Py_ssize_t first(self) noexcept
    cpdef void set(self, Py_ssize_t rank, double due) noexcept
    cdef void settle(self, Py_ssize_t hole, Entry entry) noexcept
