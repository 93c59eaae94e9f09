/* Making, reading and unpacking containers. */

static PyTypeObject *deque_type;
#define IS_EXACTLY(value, type) (!IS_BARE(value) && Py_IS_TYPE(OBJECT(value), type))

QUICK int has_items_in_a_row(Value value) {
    return !IS_BARE(value)
           && (PyTuple_CheckExact(OBJECT(value)) || PyList_CheckExact(OBJECT(value)));
}

static int is_true(Value value) {
    double number;
    if (IS_BARE(value)) return value >= FIRST_INT ? (int32_t)value != 0 : float_in(value) != 0;
    PyTypeObject *type = Py_TYPE(OBJECT(value));
    if (type == deque_type || type == &PyList_Type || type == &PyTuple_Type)
        return Py_SIZE(OBJECT(value)) != 0;
    if (number_of(value, &number)) return number != 0;
    if (type == &PyDict_Type) return PyDict_GET_SIZE(OBJECT(value)) != 0;
    return PyObject_IsTrue(OBJECT(value));
}

QUICK void drop_all(Value *values, int count) {
    while (count--) drop(*values++);
}

QUICK Value filled(void *made, PyObject **items, Value *taken, int count) {
    while (count--) *items++ = OBJECT(boxed(*taken++));
    return (Value)made;
}

static Value make_tuple(Value *taken, int count) {
    PyTupleObject *made = (PyTupleObject *)PyTuple_New(count);
    return usually(made) ? filled(made, made->ob_item, taken, count) : (drop_all(taken, count), 0);
}

static Value make_list(Value *taken, int count) {
    PyListObject *made = (PyListObject *)PyList_New(count);
    return usually(made) ? filled(made, made->ob_item, taken, count) : (drop_all(taken, count), 0);
}

/* Speed trick: the list [(port, value)] that a transition returns is used again and again. While
 * it is spare it holds itself, since the collector would stop following a tuple of plain values. */
static PyObject *spare_output;

static Value make_output(Value *taken, int count) {
    PyObject *list = spare_output, *pair;
    Value made;
    if (rarely(!list)) return (made = make_tuple(taken, 2)) ? make_list(&made, 1) : 0;
    spare_output = NULL, pair = PyList_GET_ITEM(list, 0);
    PyTuple_SET_ITEM(pair, 0, OBJECT(boxed(taken[0])));
    PyTuple_SET_ITEM(pair, 1, OBJECT(boxed(taken[1])));
    /* The pair held it twice. */
    Py_SET_REFCNT(list, Py_REFCNT(list) - 2);
    return (Value)list;
}

/* Outputs that have been delivered. If only the caller still holds them, they become the spare. */
QUICK void keep_spare(PyObject *list) {
    PyObject *pair, *port, *value;
    if (spare_output || Py_REFCNT(list) != 1 || !PyList_CheckExact(list) || Py_SIZE(list) != 1)
        return;
    pair = PyList_GET_ITEM(list, 0);
    if (Py_REFCNT(pair) != 1 || !PyTuple_CheckExact(pair) || Py_SIZE(pair) != 2) return;
    port = PyTuple_GET_ITEM(pair, 0), value = PyTuple_GET_ITEM(pair, 1);
    PyTuple_SET_ITEM(pair, 0, Py_NewRef(list));
    PyTuple_SET_ITEM(pair, 1, Py_NewRef(list));
    spare_output = Py_NewRef(list);
    drop_object(port);
    drop_or_spare(value);
}

/* Where a list or a tuple keeps the item, or NULL if that is not plain. */
QUICK PyObject **place_of(Value row, Value key) {
    int64_t index;
    if (!has_items_in_a_row(row) || !int_of(key, &index)) return NULL;
    if (index < 0) index += Py_SIZE(OBJECT(row));
    if (index < 0 || index >= Py_SIZE(OBJECT(row))) return NULL;
    return PySequence_Fast_ITEMS(OBJECT(row)) + index;
}

APART Value get_other_item(Value container, Value key) {
    int64_t index;
    if (!IS_BARE(container) && Py_IS_TYPE(OBJECT(container), deque_type) && int_of(key, &index))
        return (Value)PySequence_GetItem(OBJECT(container), (Py_ssize_t)index);
    return by_python(PyObject_GetItem, container, key);
}

static Value get_item(Value container, Value key) {
    PyObject **place = place_of(container, key);
    return usually(place) ? own(*place) : get_other_item(container, key);
}

/* Takes the value. With 0 for it, the item is deleted. */
static int set_item(Value container, Value key, Value taken) {
    PyObject **place = taken ? place_of(container, key) : NULL, *owner, *at;
    int status;
    if (place && PyList_CheckExact(OBJECT(container))) {
        store(place, taken);
        return 0;
    }
    owner = lent(container), at = lent(key), taken = boxed(taken);
    status = taken ? PyObject_SetItem(owner, at, OBJECT(taken)) : PyObject_DelItem(owner, at);
    drop(taken);
    Py_DECREF(at);
    Py_DECREF(owner);
    return status;
}

/* `item in container`, or with 0 for `wanted`, `not in`. */
static int contains(Value container, Value item, int wanted) {
    PyObject *owner = lent(container), *sought = lent(item);
    int truth = PySequence_Contains(owner, sought);
    Py_DECREF(sought);
    Py_DECREF(owner);
    return truth < 0 ? -1 : truth == wanted;
}

APART int unpack_by_python(Value value, Value *items, int count, int starred) {
    Value given[] = {value, BARE_INT(count), BARE_INT(starred)};
    Value row = python_step("unpack", given, 3);
    int status = row ? unpack(row, items, count, -1) : -1;
    drop(row);
    return status;
}

/* Gives `count` items. `starred` is the place of the one that gathers the rest, or -1. */
static int unpack(Value value, Value *items, int count, int starred) {
    if (rarely(starred >= 0 || !has_items_in_a_row(value) || Py_SIZE(OBJECT(value)) != count))
        return unpack_by_python(value, items, count, starred);
    PyObject **row = PySequence_Fast_ITEMS(OBJECT(value));
    while (count--) items[count] = own(row[count]);
    return 0;
}

/* DECLINED if there are no more. */
static Value next_item(Value iterator) {
    PyObject *item;
    if (step() < 0) return 0;
    if ((item = Py_TYPE(OBJECT(iterator))->tp_iternext(OBJECT(iterator)))) return (Value)item;
    if (!PyErr_Occurred()) return DECLINED;
    if (!PyErr_ExceptionMatches(PyExc_StopIteration)) return 0;
    PyErr_Clear();
    return DECLINED;
}

static Value append_text(Value taken, Value more) {
    PyObject *text = OBJECT(taken);
    PyUnicode_Append(&text, OBJECT(more));
    return (Value)text;
}

/* One field of an f-string. `specification` may be 0. */
static Value format(Value value, int conversion, Value specification) {
    PyObject *shown = lent(value), *text;
    if (conversion == 's') Py_SETREF(shown, PyObject_Str(shown));
    if (conversion == 'r') Py_SETREF(shown, PyObject_Repr(shown));
    if (conversion == 'a') Py_SETREF(shown, PyObject_ASCII(shown));
    if (!shown) return 0;
    text = PyObject_Format(shown, OBJECT(specification));
    Py_DECREF(shown);
    return (Value)text;
}
