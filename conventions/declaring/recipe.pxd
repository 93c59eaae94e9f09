from conventions.basics.clock cimport Clock
from conventions.declaring.port cimport Port

cdef class Recipe:
    cdef public object _given_, _node_, _parameters_
    cdef public dict _ports_
    cdef public Clock _clock_

cpdef fill(Recipe model, given, parameters, node)
cdef _port_of(declaration, Recipe model)
cpdef make_ports(owner, declaration, parameters)
