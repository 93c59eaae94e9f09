cimport cython
from conventions.kernel.node cimport Node
from conventions.declaring.port cimport Port

cdef long long _LEAVING

@cython.final
cdef class Coupling:
    cdef readonly Node node
    cdef readonly Port source, target
    cdef readonly object translate, apply
    cdef readonly long long order

@cython.locals(coupling=Coupling, couplings=list, sources=set)
cpdef list resolve_couplings(Node node, list requested, dict by_recipe)
@cython.locals(child=Node)
cdef Port _running(Node node, Port port, dict by_recipe)
@cython.locals(source=Port, target=Port, own_source=bint, own_target=bint)
cdef _check(Coupling coupling)
@cython.locals(node=Node, coupling=Coupling, coupled=list)
cpdef flatten(list nodes, bint keep_outputs)
@cython.locals(source=Port, target=Port, receiver=Node, is_end=bint)
cdef _extend(Coupling coupling)
