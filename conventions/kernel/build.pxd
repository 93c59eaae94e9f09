cimport cython
from conventions.kernel.node cimport Node, RunContext
from conventions.kernel.plan cimport Plan
from conventions.declaring.port cimport Port
from conventions.declaring.recipe cimport Recipe, fill, make_ports

cdef object _new_model

@cython.final
cdef class Builder:
    cdef RunContext run
    cdef readonly dict plans, by_recipe
    cdef readonly object copier
    cdef Py_ssize_t port_count
    cdef readonly bint has_dynamic, has_parallel

    @cython.locals(node=Node, nodes=list, pending=list, children=list)
    cpdef list initialize_all(self, Node top)
    @cython.locals(plan=Plan, node=Node, model=Recipe, port=Port)
    cdef Node add(self, Node parent, str name, Recipe recipe)
    @cython.locals(plan=Plan, model=Recipe)
    cdef list initialize(self, Node node)
    @cython.locals(recipe=Recipe)
    cdef private_parameters(self, Node node, Plan plan)
    @cython.locals(hooks=dict)
    cdef initialize_atomic(self, Node node, Plan plan)
    cdef give_initial_values(self, Node node, Plan plan)
    cdef check_state(self, Node node, Plan plan, hook)
    cdef initialize_coupled(self, Node node, Plan plan)
    cpdef add_children(self, Node parent, str name, held, list children)

cdef _call(Node node, hook)
@cython.locals(model=Recipe, constants=list)
cdef _fix_constants(Node node, Plan plan, hook)
