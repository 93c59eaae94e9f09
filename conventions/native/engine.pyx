"""Joins the C runtime to the package: to the kernel, the clock and the accumulators."""

import collections
import heapq
from types import FunctionType

from cpython.object cimport PyObject, PyTypeObject
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint64_t

from conventions.accumulators cimport Count, Level, Tally
from conventions.basics.clock cimport Clock
from conventions.basics.draws cimport Draws
from conventions.declaring.recipe cimport Recipe
from conventions.native.hooks cimport NativeHooks

from conventions.native import python_steps

cdef extern from "runtime.h":
    """
    #define record(tally, number) ((tally)->__pyx_vtab->_record_(tally, number))
    #define move(level, value, height) ((level)->__pyx_vtab->_move_(level, OBJECT(value), height))
    #define total_of(count) (&(count)->_total)
    #define clock_offset_in(model) ((char *)&(model)->_clock_ - (char *)(model))
    #define now_offset_in(clock) ((char *)&(clock)->now - (char *)(clock))
    """
    ctypedef uint64_t Value
    ctypedef Value (*Entry)(PyObject*, Value*, int) noexcept
    ctypedef struct Twin:
        const char* digest
        Entry entry
    ctypedef struct Contents:
        const char* version
        const Twin* twins
    ctypedef struct CallSite:
        PyObject* key
        Entry entry
    ctypedef struct State:
        Py_ssize_t clock_offset, now_offset

    const char* VERSION_TEXT
    Value DECLINED
    int OTHER
    State state
    PyObject* now_descriptor
    PyTypeObject* draws_type
    Py_ssize_t block_offset

    int start(object steps, object find, object deque, object heaps) except -1
    void add_shortcut(object callee, Entry shortcut)
    int connect_module(Contents* contents) except -1
    void forget_twins()
    int twin_of(object code, Entry* entry) except -1
    object call_from_outside(object callee, Value* arguments, int count, CallSite* site)
    Value finish_shortcut(Value result, PyObject* callee, Value* given, int count)
    Py_ssize_t slot_offset(object kind, object name)
    void keep_spare(object outputs)

    Value own(void* held)
    Value bare_float(double number)
    Value from_int(int64_t number)
    Value boxed(Value taken)
    void store(PyObject** place, Value taken)
    bint IS_EXACTLY(Value value, PyTypeObject* kind)
    int number_of(Value value, double* number)
    bint int_of(Value value, int64_t* number)
    bint isfinite(double number)

    PyObject** total_of(Count count)
    # Cython would print an error that it could not pass on.
    int record(Tally tally, double number)
    int move(Level level, Value value, double height)
    Py_ssize_t clock_offset_in(Recipe model)
    Py_ssize_t now_offset_in(Clock clock)

VERSION = VERSION_TEXT.decode()


cdef class Hooks(NativeHooks):
    """The transitions of one running class. Any that has no twin runs as Python."""

    cdef object advance, external, internal
    cdef list codes
    cdef CallSite advance_site, external_site, internal_site

    def __init__(self, kind, time_advance, external_transition, internal_transition, advance_name):
        self.codes = []
        self.advance = self.link(time_advance, &self.advance_site)
        self.external = self.link(external_transition, &self.external_site)
        self.internal = self.link(internal_transition, &self.internal_site)
        self.advance_offset = 0 if advance_name is None else slot_offset(kind, advance_name)

    cdef link(self, function, CallSite* site):
        if type(function) is FunctionType:
            twin_of(function.__code__, &site.entry)
            if site.entry != NULL:
                self.codes.append(function.__code__)
                site.key = <PyObject*> self.codes[-1]
        return function

    cdef time_advance(self, model):
        cdef Value[2] given = [0, own(<void*> model)]
        return call_from_outside(self.advance, given, 1, &self.advance_site)

    cdef external_transition(self, model, double elapsed, port, value):
        cdef Value[5] given = [
            0, own(<void*> model), bare_float(elapsed), own(<void*> port), own(<void*> value)
        ]
        return call_from_outside(self.external, given, 4, &self.external_site)

    cdef internal_transition(self, model, double elapsed):
        cdef Value[3] given = [0, own(<void*> model), bare_float(elapsed)]
        return call_from_outside(self.internal, given, 2, &self.internal_site)

    cdef void take_back(self, outputs) noexcept:
        keep_spare(outputs)


def call(function, *arguments):
    """Call a function as native code does, which runs its twin if it has one."""
    cdef Value[9] given
    cdef int index, count = len(arguments)
    if count > 8:
        return function(*arguments)
    given[0] = 0
    for index in range(count):
        given[index + 1] = own(<void*> arguments[index])
    return call_from_outside(function, given, count, NULL)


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


cdef Value count_add(PyObject* callee, Value* given, int count) noexcept:
    cdef int64_t total, amount = 1
    cdef Value result = DECLINED
    if (count == 1 or count == 2 and int_of(given[1], &amount)) and is_a(given[0], Count):
        if int_of(<Value> total_of(<Count> <void*> given[0])[0], &total) and -2**30 < total + amount < 2**30:
            store(total_of(<Count> <void*> given[0]), from_int(total + amount))
            result = own(<void*> None)
    return finish_shortcut(result, callee, given, count)


cdef Value tally_add(PyObject* callee, Value* given, int count) noexcept:
    cdef double number
    cdef Value result = DECLINED
    if count == 2 and is_a(given[0], Tally) and is_finite(given[1], &number):
        result = own(<void*> None) if record(<Tally> <void*> given[0], number) == 0 else 0
    return finish_shortcut(result, callee, given, count)


cdef Value level_set(PyObject* callee, Value* given, int count) noexcept:
    cdef double number
    cdef Value result = DECLINED
    if count == 2 and is_a(given[0], Level) and is_finite(given[1], &number):
        given[1] = boxed(given[1])
        result = own(<void*> None) if move(<Level> <void*> given[0], given[1], number) == 0 else 0
    return finish_shortcut(result, callee, given, count)


cdef inline bint is_a(Value value, kind) noexcept:
    return IS_EXACTLY(value, <PyTypeObject*> kind)


cdef inline bint is_finite(Value value, double* number) noexcept:
    return number_of(value, number) != OTHER and isfinite(number[0])


def begin(find_twin):
    """Make the runtime ready. ``find_twin`` gives the address for a code object, or 0."""
    global now_descriptor, draws_type, block_offset
    start(python_steps, find_twin, collections.deque, heapq)
    now = vars(Recipe)["now"]
    now_descriptor, draws_type = <PyObject*> now, <PyTypeObject*> Draws
    cdef Draws draws = Draws(None)
    block_offset = <char*> &draws.at - <char*> <void*> draws
    state.clock_offset = clock_offset_in(Recipe.__new__(Recipe))
    state.now_offset = now_offset_in(Clock())
    add_shortcut(vars(Count)["add"], count_add)
    add_shortcut(vars(Tally)["add"], tally_add)
    add_shortcut(vars(Level)["set"], level_set)
