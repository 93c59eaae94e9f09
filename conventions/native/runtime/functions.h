/* Calls of Python functions. One runs as its twin if it has one, and otherwise as it is. */

enum { MOST_PARAMETERS = 32, DEEPEST = 40, TABLE_SIZE = 4096 };
typedef struct { PyObject *key; Entry entry; } Link;
/* Code objects with their entries or NULL, and built-ins with their shortcuts. Keys are owned. */
static Link twins[TABLE_SIZE], shortcuts[TABLE_SIZE];
static int twins_known;
static CallSite last_site, *sites_in_use = &last_site;
static PyObject *python_steps, *find_twin;

QUICK Link *link_for(Link *table, PyObject *key) {
    size_t index = (size_t)((uint64_t)key * 0x9E3779B97F4A7C15u >> 52);
    while (table[index].key != key && table[index].key) index = (index + 1) % TABLE_SIZE;
    return &table[index];
}

static void forget_twins(void) {
    /* Letting a code object go can run other code, so all are held until the table is empty. */
    PyObject *held = PyTuple_New(TABLE_SIZE);
    CallSite *site;
    int index;
    if (!held) PyErr_Clear();
    for (site = sites_in_use; site; site = site->next) {
        PyObject *called = UNMARKED(site->key);
        site->key = NULL;
        Py_XDECREF(called);
    }
    for (index = 0; index < TABLE_SIZE && held; index++)
        PyTuple_SET_ITEM(held, index, twins[index].key);
    memset(twins, 0, sizeof(twins));
    twins_known = 0;
    Py_XDECREF(held);
}

APART int learn_twin(PyObject *code, Entry *entry) {
    PyObject *address = PyObject_CallOneArg(find_twin, code);
    Link *link;
    if (!address) return -1;
    *entry = (Entry)PyLong_AsVoidPtr(address);
    Py_DECREF(address);
    if (twins_known > TABLE_SIZE / 2) forget_twins();
    link = link_for(twins, code);
    twins_known += !link->key;
    if (!link->key) link->key = Py_NewRef(code);
    link->entry = *entry;
    return 0;
}

QUICK int twin_of(PyObject *code, Entry *entry) {
    Link *link = link_for(twins, code);
    *entry = link->entry;
    return usually(link->key) ? 0 : learn_twin(code, entry);
}

static int breathe(void) {
    /* The slower the steps are, the sooner the next pause comes. */
    static int stride = 1;
    static int64_t last;
    Value nothing;
    int64_t now = monotonic_nanoseconds();
    stride = now - last > 10000000 ? 1 : stride < 512 ? 2 * stride : stride;
    last = now;
    state.steps_left = stride;
    if (!(nothing = python_step("pause", NULL, 0))) return -1;
    drop(nothing);
    return 0;
}

QUICK int with_keywords(int count, PyObject *names) {
    return count + (names ? (int)PyTuple_GET_SIZE(names) : 0);
}

/* Here and below, `count` positional arguments are followed by one for each name. All are taken. */
static Value call_in_python(PyObject *callee, Value *arguments, int count, PyObject *names) {
    int index, all = with_keywords(count, names);
    PyObject *result;
    for (index = 0; index < all; index++) arguments[index] = boxed(arguments[index]);
    state.steps_left -= 16;
    result = PyObject_Vectorcall(callee, (PyObject **)arguments, count, names);
    drop_all(arguments, all);
    return (Value)result;
}

#if PY_VERSION_HEX < 0x030C0000
#define CALLS_LEFT (PyThreadState_Get()->recursion_remaining)
#else
#define CALLS_LEFT (PyThreadState_Get()->py_recursion_remaining)
#endif

/* Deep recursion goes on in Python, which has the limit and the message for it. */
APART Value call_deeply(PyObject *function, Value *arguments, int count, PyObject *names) {
    int used = state.depth < CALLS_LEFT ? state.depth : 0;
    Value result;
    CALLS_LEFT -= used;
    result = call_in_python(function, arguments, count, names);
    CALLS_LEFT += used;
    return result;
}

QUICK Value enter(Entry entry, PyObject *function, Value *arguments, int count) {
    if (usually(step() == 0)) return entry(function, arguments, MATCHED);
    drop_all(arguments, count);
    return 0;
}

static PyObject *default_of(PyObject *function, PyCodeObject *code, int index) {
    PyObject *by_place = PyFunction_GET_DEFAULTS(function);
    PyObject *by_name = PyFunction_GET_KW_DEFAULTS(function), *name, *key, *value;
    Py_ssize_t place = index - code->co_argcount;
    if (place < 0) {
        place += by_place ? PyTuple_GET_SIZE(by_place) : 0;
        return place < 0 ? NULL : PyTuple_GET_ITEM(by_place, place);
    }
    if (!by_name) return NULL;
    name = PyTuple_GET_ITEM(code->co_localsplusnames, index);
    if (PyDict_Next(by_name, &place, &key, &value) && key == name) return value;
    return PyDict_GetItem(by_name, name);
}

/* A dict of the keywords that have a bit in `chosen`, whose values it takes. */
static Value gathered(Value *values, PyObject *names, Value chosen) {
    PyObject *made = PyDict_New();
    int index;
    for (index = 0; chosen; index++, chosen >>= 1) {
        PyObject *value = chosen & 1 ? OBJECT(boxed(values[index])) : NULL;
        if (made && value && PyDict_SetItem(made, PyTuple_GET_ITEM(names, index), value) < 0)
            Py_CLEAR(made);
        Py_XDECREF(value);
    }
    return (Value)made;
}

/* Matches arguments to parameters. If anything is amiss, Python is left to say what. */
APART Value match_and_enter(Entry entry, PyObject *function, Value *arguments, int count,
                            PyObject *names) {
    PyCodeObject *code = (PyCodeObject *)PyFunction_GET_CODE(function);
    int named = code->co_argcount + code->co_kwonlyargcount, total = named, index, place;
    int in_place = count < code->co_argcount ? count : code->co_argcount;
    Value bound[MOST_PARAMETERS + 2], is_default = 0, is_gathered = 0;
    if (count > in_place && !(code->co_flags & CO_VARARGS)) goto amiss;
    for (index = 0; index < named; index++) bound[index] = index < in_place ? arguments[index] : 0;
    for (index = count; index < with_keywords(count, names); index++) {
        PyObject *name = PyTuple_GET_ITEM(names, index - count);
        place = code->co_posonlyargcount;
        while (place < named && PyTuple_GET_ITEM(code->co_localsplusnames, place) != name) place++;
        /* A name that is not interned may equal a parameter's without being the same object. */
        int can_gather = code->co_flags & CO_VARKEYWORDS && PyUnicode_CHECK_INTERNED(name);
        if (place == named ? !can_gather || index - count >= 64 : bound[place] != 0) goto amiss;
        if (place == named) is_gathered |= (Value)1 << (index - count);
        else bound[place] = arguments[index];
    }
    for (index = in_place; index < named; index++) {
        if (bound[index]) continue;
        if (!(bound[index] = (Value)default_of(function, code, index))) goto amiss;
        is_default |= (Value)1 << index;
    }
    for (index = in_place; index < named; index++)
        if (is_default >> index & 1) Py_INCREF(OBJECT(bound[index]));
    if (code->co_flags & CO_VARARGS)
        bound[total++] = make_tuple(arguments + in_place, count - in_place);
    if (code->co_flags & CO_VARKEYWORDS) 
        bound[total++] = gathered(arguments + count, names, is_gathered);
    if (total == named || (bound[named] && bound[total - 1]))
        return enter(entry, function, bound, total);
    drop_all(bound, total);
    return 0;
amiss:
    return call_in_python(function, arguments, count, names);
}

QUICK int takes_just(PyObject *function, int count) {
    PyCodeObject *code = (PyCodeObject *)PyFunction_GET_CODE(function);
    return code->co_argcount == count && !code->co_kwonlyargcount
           && !(code->co_flags & (CO_VARARGS | CO_VARKEYWORDS));
}

QUICK Value call_twin(Entry entry, PyObject *function, Value *arguments, int count,
                      PyObject *names) {
    if (rarely(state.depth >= DEEPEST)) return call_deeply(function, arguments, count, names);
    if (usually(!names && takes_just(function, count)))
        return enter(entry, function, arguments, count);
    return match_and_enter(entry, function, arguments, count, names);
}

static Value admit(Entry entry, PyObject *function, Value *arguments, int count) {
    return call_twin(entry, function, arguments, count, NULL);
}

static PyObject *evolve_code;
static Value evolve(Value *given, PyObject *changed);

QUICK Value call_function(PyObject *function, Value *arguments, int count, PyObject *names) {
    Entry entry;
    if (names && count == 1 && PyFunction_GET_CODE(function) == evolve_code) {
        Value evolved = evolve(arguments, names);
        if (evolved != DECLINED) return evolved;
    }
    if (rarely(twin_of(PyFunction_GET_CODE(function), &entry) < 0)) {
        drop_all(arguments, with_keywords(count, names));
        return 0;
    }
    if (rarely(!entry)) return call_in_python(function, arguments, count, names);
    return call_twin(entry, function, arguments, count, names);
}
