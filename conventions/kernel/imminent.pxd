cimport cython
from conventions.kernel.loop cimport Loop
from conventions.kernel.node cimport Node

cdef double INFINITY

@cython.final
cdef class Place:
    cdef Node node
    cdef readonly tuple key
    cdef Place group, scope
    cdef bint is_parallel, is_listed, has_sent
    cdef list listed, inputs
    cdef object output, confluent_transition

    cdef make_group(self)

@cython.final
cdef class Imminent:
    cdef Loop loop
    cdef long long direction, count
    cdef Place top

    @cython.locals(node=Node, parent=Node, outer=Place, group=Place, place=Place)
    cdef add(self, list nodes)
    @cython.locals(loop=Loop, rank=Py_ssize_t, node=Node, place=Place, group=Place)
    cdef list choose(self)
    @cython.locals(listed=list)
    cdef bint choose_in(self, Place place, list chosen) except -1
