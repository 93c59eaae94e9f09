cimport cython
from conventions.kernel.node cimport Node
from conventions.kernel.plan cimport Plan
from conventions.declaring.port cimport Port

cdef long long _LEAVING

@cython.final
cdef class Coupling:
    cdef readonly Node node
    cdef readonly Port source, target
    cdef readonly object translate
    cdef public object apply
    cdef public long long order

@cython.final
cdef class Junction:
    cdef readonly dict couplings
    cdef list _route

    cpdef add(self, Coupling coupling)
    cpdef remove(self, Coupling coupling)
    cpdef list route(self)

@cython.locals(coupling=Coupling, couplings=list, sources=set)
cpdef list resolve_couplings(Node node, list requested, dict by_recipe)
@cython.locals(coupling=Coupling)
cpdef Coupling checked_coupling(Node node, tuple asked, dict by_recipe)
@cython.locals(child=Node)
cpdef Port running_port(Node node, Port port, dict by_recipe, verb)
@cython.locals(source=Port, target=Port, own_source=bint, own_target=bint, to_request=bint, sender=Node, sender_plan=Plan)
cdef _check(Coupling coupling)
@cython.locals(node=Node, coupling=Coupling, coupled=list)
cpdef flatten(list nodes)
@cython.locals(source=Port)
cdef _extend(Coupling coupling)
@cython.locals(target=Port, receiver=Node, is_end=bint)
cdef _add_steps(list route, Coupling coupling)
