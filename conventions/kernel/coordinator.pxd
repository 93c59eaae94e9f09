cimport cython
from conventions.declaring.port cimport Port
from conventions.kernel.imminent cimport Imminent, Place
from conventions.kernel.loop cimport Loop
from conventions.kernel.node cimport Node
from conventions.kernel.routes cimport Junction

cdef double INFINITY

@cython.final
cdef class Coordinator:
    cdef readonly Loop loop
    cdef Imminent imminent
    cdef list free_ranks, involved, leaving
    cdef object requests
    cdef Place scope

    @cython.locals(loop=Loop, node=Node)
    cpdef start(self, list nodes)
    cpdef drop(self, Node node)
    @cython.locals(loop=Loop, chosen=list, due=double, first=Place)
    cpdef run(self, double limit, bint just_one)
    cdef carry_in(self, inputs)
    @cython.locals(place=Place)
    cdef run_round(self, Place scope, list chosen, inputs)
    @cython.locals(loop=Loop, node=Node)
    cdef fire(self, Place place)
    @cython.locals(node=Node)
    cdef internal_transition(self, Place place)
    @cython.locals(port=Port, pair=tuple)
    cdef send(self, Node node, outputs)
    @cython.locals(unfinished=list, index=Py_ssize_t, branch=list)
    cdef carry(self, list route, value)
    @cython.locals(node=Node, place=Place)
    cdef arrive(self, Port port, value)
    @cython.locals(node=Node, inputs=list)
    cdef finish_round(self, Place place)
    @cython.locals(elapsed=double)
    cdef receive_all(self, Node node, list inputs)
    @cython.locals(node=Node)
    cdef confluent_transition(self, Place place, list inputs)
    @cython.locals(loop=Loop, port=Port, node=Node)
    cdef serve_requests(self)
