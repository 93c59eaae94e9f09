cimport cython
from conventions.kernel.node cimport Node

@cython.final
cdef class Plan:
    cdef readonly bint is_atomic, is_dynamic, is_parallel, has_dict
    cdef readonly object layout, running_class, native_hooks
    cdef readonly dict hooks, written_hooks
    cdef readonly list ports, parameter_names, constant_parameters, constant_names, statistics
    cdef readonly list uninitialized, shared_initials, copied_initials, changeable_state

    cpdef give_hooks(self, Node node)
