cimport cython
from conventions.kernel.loop cimport Loop
from conventions.kernel.node cimport Node
from conventions.kernel.plan cimport Plan

@cython.locals(node=Node, open_parents=list)
cpdef finalize(list nodes, Loop loop)
@cython.locals(plan=Plan)
cdef _finalize_atomic(Node node, Loop loop)
@cython.locals(plan=Plan, child=Node, last=double, due=double)
cdef _finalize_coupled(Node node, Loop loop)
cdef _check_accumulators(Node node, Plan plan)
cdef _stopped(value)
@cython.locals(statistics=dict, index=Py_ssize_t)
cdef _finish(Node node, Plan plan, function, tuple times)
@cython.locals(node=Node, statistics=dict, by_path=dict)
cpdef dict statistics_by_path(list nodes)
