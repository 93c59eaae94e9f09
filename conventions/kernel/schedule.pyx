"""Which component is due first: the compiled form. schedule.py is the interpreted form."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport INFINITY
from libc.string cimport memcpy


cdef inline bint before(Entry a, Entry b) noexcept:
    # Speed trick: this leaves the processor no branch to guess wrong.
    return a.due < b.due + (<size_t> a.rank < <size_t> b.rank)


cdef inline uint64_t in_order(double due) noexcept:
    """The bits of a time, which as an integer are in the same order. Adding 0 removes -0."""
    cdef uint64_t bits
    due += 0.0
    memcpy(&bits, &due, 8)
    return bits


cdef void* resized(void* memory, size_t size) except NULL:
    memory = PyMem_Realloc(memory, size)
    if memory == NULL:
        raise MemoryError()
    return memory


@cython.final
cdef class Schedule:
    """A binary heap that knows where each rank is, so rescheduling moves the entry in place."""

    def __cinit__(self, Py_ssize_t size):
        self.grow(size)

    cpdef grow(self, Py_ssize_t size):
        cdef Py_ssize_t rank, room = max(size, 2 * self.room, 1)
        if size > self.room or self.heap == NULL:
            self.heap = <Entry*> resized(self.heap, (room + 1) * sizeof(Entry))
            self.position = <Py_ssize_t*> resized(self.position, room * sizeof(Py_ssize_t))
            for rank in range(self.room, room):
                self.position[rank] = -1
            self.room = room

    def __dealloc__(self):
        PyMem_Free(self.heap)
        PyMem_Free(self.position)

    cpdef Py_ssize_t first(self) noexcept:
        return self.heap[0].rank if self.length else -1

    cpdef void set(self, Py_ssize_t rank, double due) noexcept:
        cdef Py_ssize_t hole = self.position[rank]
        if due != INFINITY:
            if hole < 0:
                hole = self.length
                self.length += 1
            self.settle(hole, Entry(in_order(due), rank))
        elif hole >= 0:
            self.position[rank] = -1
            self.length -= 1
            if hole < self.length:
                self.settle(hole, self.heap[self.length])

    cdef void settle(self, Py_ssize_t hole, Entry entry) noexcept:
        """Put the entry in the hole, moving it up or down to where it belongs."""
        cdef Entry* heap = self.heap
        cdef Entry child
        cdef Py_ssize_t* position = self.position
        cdef Py_ssize_t other, length = self.length
        while hole > 0 and before(entry, heap[(hole - 1) >> 1]):
            other = (hole - 1) >> 1
            heap[hole] = heap[other]
            position[heap[hole].rank] = hole
            hole = other
        other = 2 * hole + 1
        # An entry past the end stands in for a missing second child.
        heap[length] = Entry(in_order(INFINITY), 0)
        while other < length:
            other += before(heap[other + 1], heap[other])
            child = heap[other]
            if not before(child, entry):
                break
            heap[hole] = child
            position[child.rank] = hole
            hole, other = other, 2 * other + 1
        heap[hole] = entry
        position[entry.rank] = hole
