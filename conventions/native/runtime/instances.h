/* Where an object of an ordinary class keeps its attributes, until somebody asks for its __dict__.
 *
 * The values stand in a row, and the class has their names, to which it only ever adds. Python
 * keeps this layout to itself, so it is checked when the runtime starts.
 */

typedef struct {
    Py_ssize_t references;
    uint8_t log2_size, log2_index_bytes, kind;
    uint32_t version;
    Py_ssize_t usable, count;
    char indices[1];
} SharedNames;
static int knows_instances;

QUICK SharedNames *names_of(PyTypeObject *type) {
    int flags = Py_TPFLAGS_HEAPTYPE | Py_TPFLAGS_MANAGED_DICT;
    if ((type->tp_flags & flags) != flags) return NULL;
    return (SharedNames *)((PyHeapTypeObject *)type)->ht_cached_keys;
}

/* NULL if the object has a real dict. Its class must have names. */
QUICK PyObject **values_of(PyObject *object) {
    uintptr_t *before = (uintptr_t *)object;
#if PY_VERSION_HEX < 0x030C0000
    return (PyObject **)before[-4];
#elif PY_VERSION_HEX < 0x030D0000
    return before[-3] & 1 ? (PyObject **)(before[-3] + 1) : NULL;
#else
    uint8_t *header = (uint8_t *)(object + 1);
    int is_valid = Py_TYPE(object)->tp_flags & Py_TPFLAGS_INLINE_VALUES && !before[-3] && header[3];
    return is_valid ? (PyObject **)(header + sizeof(PyObject *)) : NULL;
#endif
}

QUICK int is_same_name(PyObject *one, PyObject *other) {
    if (PyUnicode_CHECK_INTERNED(one) && PyUnicode_CHECK_INTERNED(other)) return one == other;
    return PyUnicode_Compare(one, other) == 0;
}

/* The place of a name's value in the row, or -1. */
APART Py_ssize_t index_among(SharedNames *names, PyObject *name) {
    PyObject **pairs = (PyObject **)(names->indices + ((size_t)1 << names->log2_index_bytes));
    Py_ssize_t index = names->count - 1;
    while (index >= 0 && !(pairs[2 * index] && is_same_name(pairs[2 * index], name))) index--;
    return index;
}

/* `example` has two attributes, and the value of the second is its name. */
static void check_instances(PyObject *example, PyObject *name) {
    SharedNames *names = names_of(Py_TYPE(example));
    PyObject **values = names ? values_of(example) : NULL;
    knows_instances =
        values && names->count == 2 && values[1] == name && index_among(names, name) == 1;
}
