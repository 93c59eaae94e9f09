cimport cython
from conventions.kernel.loop cimport Loop
from conventions.kernel.node cimport Node

cdef double INFINITY

@cython.final
cdef class Place:
    cdef Node node
    cdef readonly tuple key
    cdef tuple prefix
    cdef long long number
    cdef Place group, scope
    cdef bint is_parallel, is_listed, has_sent, empties_itself
    cdef double last_lone_input
    cdef list listed, later_inputs
    cdef object first_port, first_value, output, confluent_transition

    cdef make_group(self)

@cython.final
cdef class Imminent:
    cdef Loop loop
    cdef long long direction, count
    cdef Place top

    @cython.locals(node=Node, parent=Node, outer=Place, group=Place, place=Place)
    cdef add(self, list nodes)
    @cython.locals(loop=Loop, rank=Py_ssize_t, node=Node)
    cdef list choose(self)
    @cython.locals(group=Place)
    cdef take(self, Place place)
    @cython.locals(listed=list)
    cdef bint choose_in(self, Place place, list chosen) except -1
    @cython.locals(index=Py_ssize_t, earlier=Place, later=Place)
    cdef put_in_order(self, list places)
