cimport cython

@cython.final
cdef class Snapshot:
    cdef public object value
    cdef readonly dict parts
    cdef readonly Py_ssize_t size
    cdef readonly bint is_whole
    cdef dict _entries
    cdef bint _ends_only

    @cython.locals(parts=dict, entries=dict, size=Py_ssize_t)
    cdef _explore(self, dict known)
    @cython.locals(changes=dict, parts=dict)
    cpdef dict changed_parts(self, among=*)
    cpdef bint absorb(self, dict changes) except -1

@cython.locals(snapshot=Snapshot, found=list)
cpdef list outdated(dict snapshots, model, may_set)

@cython.locals(inner=list)
cdef _inner(contents)
