cimport cython
from conventions.basics.clock cimport Clock
from conventions.kernel.node cimport Node
from conventions.kernel.schedule cimport Schedule
from conventions.declaring.port cimport Port

cdef double INFINITY

@cython.final
cdef class Loop:
    cdef Clock clock
    cdef Schedule schedule
    cdef tuple watchers
    cdef long long zero_delay_limit
    cdef readonly list atomics, kept_outputs
    cdef readonly object ticks
    cdef readonly double reading
    cdef readonly long long internal_transitions, external_transitions

    @cython.locals(rank=Py_ssize_t)
    cpdef double next_due(self) except? -1
    cpdef move_to(self, double reading)
    @cython.locals(clock=Clock, schedule=Schedule, atomics=list, rank=Py_ssize_t, node=Node, due=double)
    cpdef run(self, double limit, bint just_one)
    @cython.locals(listed=list, port=Port, pair=tuple)
    cdef inline int send(self, Node node, outputs) except -1
    @cython.locals(port=Port)
    cpdef int deliver(self, list route, value) except -1
    @cython.locals(pending=list, route=list)
    cdef deliver_translated(self, first_step, first_value)
    @cython.locals(node=Node, elapsed=double)
    cdef inline int receive(self, Port port, value) except -1
    @cython.locals(elapsed=double)
    cpdef double elapsed(self, Node node) except? -1
    @cython.locals(advance=double, due=double)
    cdef inline int reschedule(self, Node node, double unchanged) except -1
    @cython.locals(elapsed=double, now=double)
    cdef schedule_first(self, Node node)

cdef list _as_list(Node node, outputs)
cdef tuple _as_tuple(item)
cdef double _as_float(given) except? -1
