/* The whole runtime, as one unit that engine.pyx includes. */
#define IS_THE_RUNTIME
#include "native.h"

#include <frameobject.h>
#include <marshal.h>
#include <structmember.h>

QUICK int64_t monotonic_nanoseconds(void) {
#if PY_VERSION_HEX < 0x030D0000
    return _PyTime_GetMonotonicClock();
#else
    PyTime_t now = 0;
    PyTime_MonotonicRaw(&now);
    return now;
#endif
}

/* A bare word, since compilers differ in how they take quotes on a command line. */
#define QUOTED(word) #word
#define AS_TEXT(word) QUOTED(word)
#define VERSION_TEXT (AS_TEXT(BUILT_VERSION) + sizeof("version_") - 1)

#include "numbers.h"
#include "containers.h"
#include "functions.h"
#include "classes.h"
#include "calls.h"
#include "exceptions.h"
#include "instances.h"
#include "names.h"
#include "generators.h"
#include "shortcuts.h"
#include "evolve.h"

static void add_shortcut(PyObject *callee, Entry shortcut) {
    Link *link = link_for(shortcuts, callee);
    link->key = Py_NewRef(callee), link->entry = shortcut;
}

/* Gives a module of twins its constants and the table of the runtime. */
static int connect_module(Contents *contents) {
    PyObject *constants;
    Py_ssize_t index;
    if (contents->runtime->box) return 0;
    constants = PyMarshal_ReadObjectFromString((const char *)contents->marshalled,
                                               contents->marshalled_size);
    if (!constants) return -1;
    /* The tuple is kept for good, as the module is. */
    for (index = 0; index < PyTuple_GET_SIZE(constants); index++)
        contents->constants[index] = PyTuple_GET_ITEM(constants, index);
    *contents->runtime = runtime;
    return 0;
}

/* A call from outside native code. `arguments[0]` is 0, and the others are taken. */
QUICK PyObject *call_from_outside(PyObject *callee, Value *arguments, int count, CallSite *site) {
    PyObject *key = KEY_OF(callee);
    Value result = 0;
    if (rarely(step() < 0)) drop_all(arguments + 1, count);
    else if (usually(site && key == site->key)) result = site->entry(callee, arguments + 1, count);
    else result = call_with_room(callee, arguments + 1, count);
    result = boxed(result);
    if (usually(!lost_a_number)) return OBJECT(result);
    lost_a_number = 0;
    drop(result);
    return PyErr_NoMemory();
}

static int add_shortcut_for(PyObject *owner, const char *name, Entry shortcut) {
    PyObject *callee = PyObject_GetAttrString(owner, name);
    if (!callee) return -1;
    /* Somebody may have put a function of their own in the built-in's place. */
    if (PyCFunction_Check(callee) || Py_IS_TYPE(callee, &PyMethodDescr_Type)
        || shortcut == quick_setattr)
        add_shortcut(callee, shortcut);
    if (shortcut == quick_deque_append)
        deque_append = ((PyMethodDescrObject *)callee)->d_method->ml_meth;
    if (shortcut == quick_popleft)
        deque_popleft = ((PyMethodDescrObject *)callee)->d_method->ml_meth;
    Py_DECREF(callee);
    return 0;
}

/* Learns the two layouts that Python keeps to itself, and makes sure of them. */
static int probe(PyObject *function) {
    PyObject *iterator = PyObject_GetIter(no_arguments);
    PyObject *next = iterator ? PyObject_GetAttrString(iterator, "__next__") : NULL;
    PyObject *property = next ? PyObject_CallOneArg((PyObject *)&PyProperty_Type, function) : NULL;
    int is_as_expected =
        property && ((SlotMethod *)next)->self == iterator && GETTER_OF(property) == function;
    if (is_as_expected)
        slot_method_type = Py_TYPE(next), next_slot = ((SlotMethod *)next)->descriptor->d_base;
    else if (property)
        PyErr_SetString(PyExc_ImportError, "this Python's objects are not laid out as expected");
    Py_XDECREF(property);
    Py_XDECREF(next);
    Py_XDECREF(iterator);
    return is_as_expected ? 0 : -1;
}

static int start(PyObject *steps, PyObject *find, PyObject *deque, PyObject *heapq,
                 PyObject *bisect) {
    PyObject *builtins = PyImport_AddModule("builtins");
    python_steps = Py_NewRef(steps), find_twin = Py_NewRef(find);
    deque_type = (PyTypeObject *)Py_NewRef(deque);
    add_shortcut((PyObject *)&PyType_Type, quick_type);
    add_shortcut((PyObject *)&PyFloat_Type, quick_float);
    int is_ready = builtins && PyType_Ready(&generator_type) == 0
        && (no_arguments = PyTuple_New(0)) && probe(find) == 0
        && (init_name = PyUnicode_InternFromString("__init__"))
        && (new_name = PyUnicode_InternFromString("__new__"))
        && (overriding = (PyTypeObject *)PyObject_GetAttrString(steps, "Overriding"))
        && (enter_name = PyUnicode_InternFromString("__enter__"))
        && (exit_name = PyUnicode_InternFromString("__exit__"))
        && (blank_frame = PyObject_GetAttrString(steps, "BLANK_FRAME"))
        && add_shortcut_for(builtins, "isinstance", quick_isinstance) == 0
        && add_shortcut_for(builtins, "len", quick_len) == 0
        && add_shortcut_for(builtins, "min", quick_min) == 0
        && add_shortcut_for(builtins, "max", quick_max) == 0
        && add_shortcut_for(heapq, "heappush", quick_heappush) == 0
        && add_shortcut_for(heapq, "heappop", quick_heappop) == 0
        && add_shortcut_for(bisect, "bisect_left", quick_bisect_left) == 0
        && add_shortcut_for(bisect, "insort", quick_insort) == 0
        && add_shortcut_for((PyObject *)count_type, "add", count_add) == 0
        && add_shortcut_for((PyObject *)tally_type, "add", tally_add) == 0
        && add_shortcut_for((PyObject *)level_type, "set", level_set) == 0
        && add_shortcut_for(deque, "append", quick_deque_append) == 0
        && add_shortcut_for(deque, "popleft", quick_popleft) == 0
        && add_shortcut_for((PyObject *)&PyList_Type, "append", quick_append) == 0
        && add_shortcut_for((PyObject *)&PyBaseObject_Type, "__new__", quick_new) == 0
        && add_shortcut_for((PyObject *)&PyBaseObject_Type, "__setattr__", quick_setattr) == 0
        && add_shortcut_for((PyObject *)&generator_type, "send", quick_send) == 0;
    return is_ready ? 0 : -1;
}
