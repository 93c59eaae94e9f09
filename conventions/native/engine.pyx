"""Joins the C runtime to the package: to the kernel, the clock and the accumulators."""

import bisect
import collections
import heapq
from sys import intern
from types import FunctionType

import attrs

from cpython.object cimport PyObject, PyTypeObject
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport uint64_t

from conventions.accumulators cimport Count, Level, Tally
from conventions.basics.clock cimport Clock
from conventions.basics.draws cimport Draws
from conventions.declaring.recipe cimport Recipe
from conventions.native.hooks cimport NativeHooks

from conventions.native import python_steps

cdef extern from "runtime.h":
    """
    #define total_offset_in(count) ((char *)&(count)->_total - (char *)(count))
    #define clock_offset_in(model) ((char *)&(model)->_clock_ - (char *)(model))
    #define now_offset_in(clock) ((char *)&(clock)->now - (char *)(clock))
    """
    ctypedef uint64_t Value
    ctypedef Value (*Entry)(PyObject*, Value*, int) noexcept
    ctypedef int (*Record)(PyObject*, double) noexcept
    ctypedef int (*Move)(PyObject*, PyObject*, double) noexcept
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
    State state
    PyObject* now_descriptor
    PyObject* evolve_code
    PyObject* evolve_names
    PyTypeObject* draws_type
    PyTypeObject* count_type
    PyTypeObject* tally_type
    PyTypeObject* level_type
    Py_ssize_t block_offset, total_offset
    Record record
    Move move

    int start(object steps, object find, object deque, object heaps, object sorting) except -1
    int connect_module(Contents* contents) except -1
    void check_instances(object example, object name)
    void forget_twins()
    int twin_of(object code, Entry* entry) except -1
    object call_from_outside(PyObject* callee, Value* arguments, int count, CallSite* site)
    Py_ssize_t slot_offset(object kind, object name)
    void keep_spare(object outputs)

    Value own(void* held)
    Value bare_float(double number)

    Py_ssize_t total_offset_in(Count count)
    Py_ssize_t clock_offset_in(Recipe model)
    Py_ssize_t now_offset_in(Clock clock)

VERSION = VERSION_TEXT.decode()
# Somebody may have put a function of their own in its place.
cdef bint is_original = getattr(attrs.evolve, "__globals__", {}).get("__package__") == "attr"
cdef object EVOLVE_CODE = attrs.evolve.__code__ if is_original else None
cdef tuple EVOLVE_NAMES = tuple(map(intern, "__attrs_attrs__ __class__ init name alias".split()))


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
        return call_from_outside(<PyObject*> self.advance, given, 1, &self.advance_site)

    cdef external_transition(self, model, double elapsed, port, value):
        cdef Value[5] given = [
            0, own(<void*> model), bare_float(elapsed), own(<void*> port), own(<void*> value)
        ]
        return call_from_outside(<PyObject*> self.external, given, 4, &self.external_site)

    cdef external_transition_of_all(self, model, double elapsed, inputs):
        cdef Value[4] given = [0, own(<void*> model), bare_float(elapsed), own(<void*> inputs)]
        return call_from_outside(<PyObject*> self.external, given, 3, &self.external_site)

    cdef internal_transition(self, model, double elapsed):
        cdef Value[3] given = [0, own(<void*> model), bare_float(elapsed)]
        return call_from_outside(<PyObject*> self.internal, given, 2, &self.internal_site)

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
    return call_from_outside(<PyObject*> function, given, count, NULL)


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


def begin(find_twin):
    """Make the runtime ready. ``find_twin`` gives the address for a code object, or 0."""
    global now_descriptor, draws_type, block_offset, evolve_code, evolve_names
    global count_type, tally_type, level_type, total_offset, record, move
    now = vars(Recipe)["now"]
    now_descriptor, draws_type = <PyObject*> now, <PyTypeObject*> Draws
    cdef Draws draws = Draws(None)
    block_offset = <char*> &draws.at - <char*> <void*> draws
    state.clock_offset = clock_offset_in(Recipe.__new__(Recipe))
    state.now_offset = now_offset_in(Clock())
    count_type, total_offset = <PyTypeObject*> Count, total_offset_in(Count.__new__(Count))
    tally_type, record = <PyTypeObject*> Tally, <Record> Tally._record_
    level_type, move = <PyTypeObject*> Level, <Move> Level._move_
    evolve_code, evolve_names = <PyObject*> EVOLVE_CODE, <PyObject*> EVOLVE_NAMES
    example = type("Example", (), {})()
    example.first, example.second = None, "second"
    check_instances(example, example.second)
    start(python_steps, find_twin, collections.deque, heapq, bisect)
