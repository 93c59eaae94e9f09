"""Joins the C runtime to the package: to the kernel, the clock and the accumulators."""

import collections
import heapq

from cpython.object cimport PyObject, PyTypeObject
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint64_t

from conventions.accumulators cimport Count, Level, Tally
from conventions.declaring.recipe cimport Recipe
from conventions.native.hooks cimport NativeHooks

from conventions.native import python_steps

cdef extern from "runtime.h":
    ctypedef uint64_t Value
    ctypedef Value (*Shortcut)(Value*, int) noexcept
    ctypedef struct Twin:
        const char* digest
        void* entry
    ctypedef struct Contents:
        const char* version
        const Twin* twins
    const char* VERSION_TEXT
    Value DECLINED
    int OTHER
    int start(object steps, object find, object deque, object heaps, object now, Shortcut read_now) except -1
    int add_shortcut(object callee, Shortcut shortcut)
    int connect_module(Contents* contents) except -1
    void forget_twins()
    ctypedef void* Entry
    int twin_of(object code, Entry* entry) except -1
    object call_from_outside(object callee, Value* arguments, int count)
    Value own(void* held)
    Value bare_float(double number)
    Value boxed(Value taken)
    Value add(Value a, Value b, int in_place)
    void store(PyObject** place, Value taken)
    bint IS_EXACTLY(Value value, PyTypeObject* kind)
    int number_of(Value value, double* number)
    bint int_of(Value value, int64_t* number)
    Value BARE_INT(int number)
    bint isfinite(double number)

VERSION = VERSION_TEXT.decode()


cdef class Hooks(NativeHooks):
    """The transitions of one class. Any that has no twin runs as Python."""

    cdef object advance, external, internal

    def __init__(self, time_advance, external_transition, internal_transition):
        self.advance = time_advance
        self.external = external_transition
        self.internal = internal_transition

    cdef time_advance(self, model):
        cdef Value[2] given = [0, own(<void*> model)]
        return call_from_outside(self.advance, given, 1)

    cdef external_transition(self, model, double elapsed, port, value):
        cdef Value[5] given = [
            0, own(<void*> model), bare_float(elapsed), own(<void*> port), own(<void*> value)
        ]
        return call_from_outside(self.external, given, 4)

    cdef internal_transition(self, model, double elapsed):
        cdef Value[3] given = [0, own(<void*> model), bare_float(elapsed)]
        return call_from_outside(self.internal, given, 2)


def call(function, *arguments):
    """Call a function as native code does, which runs its twin if it has one."""
    cdef Value[9] given
    cdef int index, count = len(arguments)
    if count > 8:
        return function(*arguments)
    given[0] = 0
    for index in range(count):
        given[index + 1] = own(<void*> arguments[index])
    return call_from_outside(function, given, count)


def entries_of(module):
    """The address of each twin in a compiled translation, by digest."""
    cdef Contents* contents = <Contents*> PyCapsule_GetPointer(module.contents, "contents")
    cdef const Twin* twin = contents.twins
    entries = {}
    if contents.version.decode() == VERSION:
        connect_module(contents)
        while twin.digest != NULL:
            entries[twin.digest.decode()] = <size_t> twin.entry
            twin += 1
    return entries


def has_twin(code):
    cdef Entry entry
    twin_of(code, &entry)
    return entry != NULL


def forget():
    """Ask again which functions have twins."""
    forget_twins()


# Each of these is the usual case of a method, with no object made for its number.


cdef Value model_now(Value* given, int count) noexcept:
    if (<Recipe> <void*> given[0])._clock_ is None:
        return DECLINED
    return bare_float((<Recipe> <void*> given[0])._clock_.now)


cdef Value count_add(Value* given, int count) noexcept:
    cdef int64_t whole
    cdef Value amount = given[1] if count == 2 else BARE_INT(1)
    if not 1 <= count <= 2 or not IS_EXACTLY(given[0], <PyTypeObject*> Count):
        return DECLINED
    cdef PyObject** total = total_of(<Count> <void*> given[0])
    if not int_of(amount, &whole) or not int_of(<Value> total[0], &whole):
        return DECLINED
    amount = add(<Value> total[0], amount, 0)
    if not amount:
        return 0
    store(total, amount)
    return own(<void*> None)


cdef extern from *:
    """#define total_of(count) (&(count)->_total)"""
    PyObject** total_of(Count count)


cdef Value tally_add(Value* given, int count) except 0:
    cdef double number
    if count != 2 or not IS_EXACTLY(given[0], <PyTypeObject*> Tally):
        return DECLINED
    if number_of(given[1], &number) == OTHER or not isfinite(number):
        return DECLINED
    (<Tally> <void*> given[0])._record_(number)
    return own(<void*> None)


cdef Value level_set(Value* given, int count) except 0:
    cdef double number
    if count != 2 or not IS_EXACTLY(given[0], <PyTypeObject*> Level):
        return DECLINED
    if number_of(given[1], &number) == OTHER or not isfinite(number):
        return DECLINED
    given[1] = boxed(given[1])
    (<Level> <void*> given[0])._move_(<object> <void*> given[1], number)
    return own(<void*> None)


def begin(find_twin):
    """Make the runtime ready. ``find_twin`` gives the address for a code object, or 0."""
    start(python_steps, find_twin, collections.deque, heapq, vars(Recipe)["now"], model_now)
    add_shortcut(vars(Count)["add"], count_add)
    add_shortcut(vars(Tally)["add"], <Shortcut> tally_add)
    add_shortcut(vars(Level)["set"], <Shortcut> level_set)
