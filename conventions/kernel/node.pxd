cimport cython
from conventions.basics.clock cimport Clock
from conventions.native.hooks cimport NativeHooks

@cython.final
cdef class RunContext:
    cdef readonly Clock clock
    cdef readonly tuple watchers
    cdef readonly object seed, replication, resources, native
    cdef readonly dict own_resources
    cdef public object event_log, notes

@cython.final
cdef class Node:
    cdef public double last, due, advance, last_instant, began
    cdef public bint is_removed
    cdef public str reuse
    cdef public object place, structure
    cdef public Py_ssize_t rank, transitions_at_instant, depth
    cdef public object model, time_advance, external_transition, internal_transition
    cdef public NativeHooks native
    cdef readonly RunContext run
    cdef readonly Node parent
    cdef readonly str name
    cdef readonly object recipe, plan
    cdef public list constants, children, requested_couplings, couplings
    cdef public dict hooks, statistics
    cdef str _path
    cdef object _streams

    @cython.locals(node=Node, path=str)
    cpdef str path(self)
    cpdef watched(self, hook, function)
