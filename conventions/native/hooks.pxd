cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cpython.object cimport PyObject

cdef class NativeHooks:
    # The slot that time_advance only returns, or 0.
    cdef Py_ssize_t advance_offset

    @cython.final
    cdef inline double advance_in_slot(self, model) noexcept:
        """The time advance if it is a float that stands ready in a slot, and otherwise -1."""
        cdef PyObject* held = (<PyObject**> (<char*> <void*> model + self.advance_offset))[0]
        if self.advance_offset and held != NULL and PyFloat_CheckExact(<object> held):
            return PyFloat_AS_DOUBLE(<object> held)
        return -1

    cdef time_advance(self, model)
    cdef external_transition(self, model, double elapsed, port, value)
    cdef external_transition_of_all(self, model, double elapsed, inputs)
    cdef internal_transition(self, model, double elapsed)
    cdef void take_back(self, outputs) noexcept
