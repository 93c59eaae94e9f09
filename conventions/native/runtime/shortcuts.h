/* The quick cases of built-in functions. Each does just what the built-in would, or declines. */

#define IS_BUILT_IN_ROW(value) (has_items_in_a_row(value) || IS_EXACTLY(value, deque_type))

/* A shortcut handles one argument or two. It may take one and leave 0, or give DECLINED. */
QUICK Value finish_shortcut(Value result, PyObject *callee, Value *given, int count) {
    if (rarely(result == DECLINED)) return call_plainly(callee, given, count);
    drop(given[0]);
    if (count > 1) drop(given[1]);
    return result;
}

#define SHORTCUT(name) \
    QUICK Value try_##name(Value *given, int count); \
    static Value name(PyObject *callee, Value *given, int count) { \
        return finish_shortcut(try_##name(given, count), callee, given, count); \
    } \
    QUICK Value try_##name(Value *given, int count)

QUICK Value take(Value *argument) {
    Value taken = *argument;
    *argument = 0;
    return taken;
}

QUICK PyTypeObject *type_of(Value value) {
    if (IS_BARE(value)) return value >= FIRST_INT ? &PyLong_Type : &PyFloat_Type;
    return Py_IS_TYPE(OBJECT(value), &generator_type) ? &PyGen_Type : Py_TYPE(OBJECT(value));
}

SHORTCUT(quick_type) {
    return count == 1 ? own(type_of(given[0])) : DECLINED;
}

SHORTCUT(quick_isinstance) {
    int truth;
    if (count != 2 || IS_BARE(given[1])) return DECLINED;
    if ((Value)type_of(given[0]) == given[1]) return own(Py_True);
    truth = PyObject_IsInstance(OBJECT(given[0] = boxed(given[0])), OBJECT(given[1]));
    return truth < 0 ? 0 : from_truth(truth);
}

SHORTCUT(quick_len) {
    return count == 1 && IS_BUILT_IN_ROW(given[0]) ? from_int(Py_SIZE(OBJECT(given[0]))) : DECLINED;
}

QUICK Value extreme(Value *given, int count, int beats) {
    int second_wins = count == 2 ? compare_quickly(beats, given[1], given[0]) : -1;
    return second_wins < 0 ? DECLINED : take(given + second_wins);
}

SHORTCUT(quick_min) { return extreme(given, count, Py_LT); }
SHORTCUT(quick_max) { return extreme(given, count, Py_GT); }

SHORTCUT(quick_float) {
    double number;
    int kind = count == 1 ? number_of(given[0], &number) : OTHER;
    return kind == FLOAT ? take(given) : kind == INT ? bare_float(number) : DECLINED;
}

/* object.__new__(Class), for a class that leaves it at that. */
SHORTCUT(quick_new) {
    PyTypeObject *type = count ? (PyTypeObject *)given[0] : NULL;
    if (count != 1 || !IS_EXACTLY(given[0], &PyType_Type)) return DECLINED;
    if (type->tp_new != PyBaseObject_Type.tp_new || type->tp_flags & Py_TPFLAGS_IS_ABSTRACT)
        return DECLINED;
    return (Value)blank(type);
}

/* object.__setattr__, with which frozen classes set their fields. */
static Value quick_setattr(PyObject *callee, Value *given, int count) {
    PyTypeObject *type;
    if (count != 3 || IS_BARE(given[0]) || IS_BARE(given[1]))
        return call_plainly(callee, given, count);
    /* Python refuses to go past a __setattr__ that is written in C. */
    for (type = Py_TYPE(OBJECT(given[0])); type; type = type->tp_base)
        if (type->tp_setattro != PyObject_GenericSetAttr
            && type->tp_setattro != overriding->tp_setattro)
            return call_plainly(callee, given, count);
    given[2] = boxed(given[2]);
    int status = PyObject_GenericSetAttr(OBJECT(given[0]), OBJECT(given[1]), OBJECT(given[2]));
    drop_all(given, 3);
    return status < 0 ? 0 : own(Py_None);
}

SHORTCUT(quick_send) {
    if (count != 2 || !IS_EXACTLY(given[0], &generator_type)) return DECLINED;
    return yielded_by((Generator *)given[0], take(given + 1));
}

SHORTCUT(quick_append) {
    if (count != 2 || !IS_EXACTLY(given[0], &PyList_Type)) return DECLINED;
    return PyList_Append(OBJECT(given[0]), OBJECT(given[1] = boxed(given[1]))) ? 0 : own(Py_None);
}

static PyCFunction deque_append, deque_popleft;

SHORTCUT(quick_deque_append) {
    if (count != 2 || !IS_EXACTLY(given[0], deque_type)) return DECLINED;
    return (Value)deque_append(OBJECT(given[0]), OBJECT(given[1] = boxed(given[1])));
}

SHORTCUT(quick_popleft) {
    if (count != 1 || !IS_EXACTLY(given[0], deque_type)) return DECLINED;
    return (Value)deque_popleft(OBJECT(given[0]), NULL);
}

/* Accumulators. The engine supplies their types, and the steps that take a checked number. */

static PyTypeObject *count_type, *tally_type, *level_type;
static Py_ssize_t total_offset;
typedef int (*Record)(PyObject *tally, double number);
typedef int (*Move)(PyObject *level, PyObject *value, double height);
static Record record;
static Move move;

SHORTCUT(count_add) {
    int64_t total, amount = 1;
    if (count != 1 && (count != 2 || !int_of(given[1], &amount))) return DECLINED;
    if (!IS_EXACTLY(given[0], count_type)) return DECLINED;
    PyObject **place = &SLOT(given[0], total_offset);
    if (!int_of(not_bare((Value)*place), &total) || total + amount != (int32_t)(total + amount))
        return DECLINED;
    store(place, BARE_INT(total + amount));
    return own(Py_None);
}

QUICK int gives_finite(Value *given, int count, PyTypeObject *type, double *number) {
    return count == 2 && IS_EXACTLY(given[0], type) && number_of(given[1], number)
           && isfinite(*number);
}

SHORTCUT(tally_add) {
    double number;
    if (!gives_finite(given, count, tally_type, &number)) return DECLINED;
    return record(OBJECT(given[0]), number) ? 0 : own(Py_None);
}

SHORTCUT(level_set) {
    double number;
    if (!gives_finite(given, count, level_type, &number)) return DECLINED;
    return move(OBJECT(given[0]), OBJECT(given[1] = boxed(given[1])), number) ? 0 : own(Py_None);
}

/* Heaps and sorted lists. These make the comparisons of heapq and bisect in the same order. */

APART int comes_before_in_python(PyObject *a, PyObject *b) {
    Py_INCREF(a);
    Py_INCREF(b);
    int truth = PyObject_RichCompareBool(a, b, Py_LT);
    Py_DECREF(a);
    Py_DECREF(b);
    return truth;
}

enum { UNKNOWN_ORDER = 2 };

/* -1 or 1 if the numbers with which two tuples begin put one first. */
QUICK int order_of(PyObject *a, PyObject *b) {
    Py_ssize_t index;
    double x, y;
    if (PyTuple_CheckExact(a) && PyTuple_CheckExact(b))
        for (index = 0; index < Py_SIZE(a) && index < Py_SIZE(b); index++) {
            if (!number_of(not_bare((Value)PyTuple_GET_ITEM(a, index)), &x)) break;
            if (!number_of(not_bare((Value)PyTuple_GET_ITEM(b, index)), &y)) break;
            if (x < y || x > y) return x < y ? -1 : 1;
            if (x != y) break;
        }
    return UNKNOWN_ORDER;
}

QUICK int goes_above(PyObject *heap, Py_ssize_t one, Py_ssize_t other) {
    Py_ssize_t size = Py_SIZE(heap);
    PyObject *a = PyList_GET_ITEM(heap, one), *b = PyList_GET_ITEM(heap, other);
    int truth = order_of(a, b);
    if (usually(truth != UNKNOWN_ORDER)) return truth < 0;
    truth = comes_before_in_python(a, b);
    if (truth < 0 || Py_SIZE(heap) == size) return truth;
    PyErr_SetString(PyExc_RuntimeError, "list changed size during iteration");
    return -1;
}

QUICK void exchange(PyObject *heap, Py_ssize_t one, Py_ssize_t other) {
    PyObject *held = PyList_GET_ITEM(heap, one);
    PyList_SET_ITEM(heap, one, PyList_GET_ITEM(heap, other));
    PyList_SET_ITEM(heap, other, held);
}

static int rise(PyObject *heap, Py_ssize_t at) {
    int truth = 0;
    for (; at > 0 && (truth = goes_above(heap, at, (at - 1) / 2)) > 0; at = (at - 1) / 2)
        exchange(heap, at, (at - 1) / 2);
    return truth < 0 ? -1 : 0;
}

SHORTCUT(quick_heappush) {
    PyObject *heap = count ? OBJECT(given[0]) : NULL;
    if (count != 2 || !IS_EXACTLY(given[0], &PyList_Type)) return DECLINED;
    if (PyList_Append(heap, OBJECT(given[1] = boxed(given[1]))) < 0) return 0;
    return rise(heap, Py_SIZE(heap) - 1) < 0 ? 0 : own(Py_None);
}

SHORTCUT(quick_heappop) {
    PyObject *heap = count ? OBJECT(given[0]) : NULL, *first;
    Py_ssize_t size, at = 0, child;
    int truth = 1;
    if (count != 1 || !IS_EXACTLY(given[0], &PyList_Type) || !Py_SIZE(heap)) return DECLINED;
    first = PyList_GET_ITEM(heap, 0), size = Py_SIZE(heap) - 1;
    exchange(heap, 0, size);
    Py_SET_SIZE(heap, size);
    for (; (child = 2 * at + 1) < size; at = child) {
        if (child + 1 < size && (truth = goes_above(heap, child, child + 1)) <= 0) child++;
        if (truth < 0) break;
        exchange(heap, at, child);
    }
    if (truth < 0 || rise(heap, at) < 0) Py_CLEAR(first);
    return (Value)first;
}

/* The place of a tuple among others, or -1 if it takes more than their first numbers to tell. */
QUICK Py_ssize_t sorted_place(Value *given, int count, int is_after_equals) {
    Py_ssize_t low = 0, high;
    if (count != 2 || !IS_EXACTLY(given[0], &PyList_Type) || IS_BARE(given[1])) return -1;
    for (high = Py_SIZE(OBJECT(given[0])); low < high;) {
        Py_ssize_t middle = (low + high) / 2;
        PyObject *other = PyList_GET_ITEM(OBJECT(given[0]), middle), *sought = OBJECT(given[1]);
        int order = other == sought && PyTuple_CheckExact(other) ? 0 : order_of(sought, other);
        if (order == UNKNOWN_ORDER) return -1;
        if (order < 0 || (order == 0 && !is_after_equals)) high = middle;
        else low = middle + 1;
    }
    return low;
}

SHORTCUT(quick_bisect_left) {
    Py_ssize_t place = sorted_place(given, count, 0);
    return place < 0 ? DECLINED : from_int(place);
}

SHORTCUT(quick_insort) {
    Py_ssize_t place = sorted_place(given, count, 1);
    if (place < 0) return DECLINED;
    return PyList_Insert(OBJECT(given[0]), place, OBJECT(given[1])) ? 0 : own(Py_None);
}
