cimport cython

@cython.final
cdef class Port:
    cdef readonly object _owner, _declaration, index
    cdef readonly bint _is_output
    cdef public object _node
    cdef public Py_ssize_t _order
    cdef public list _route
