/* Calls. A Python function runs as its twin if it has one, and anything else is called as it is. */

enum { MOST_PARAMETERS = 32, DEEPEST = 40, TABLE_SIZE = 4096 };
typedef struct { PyObject *key; Entry entry; } Link;
/* Code objects with their entries or NULL, and built-ins with their shortcuts. Keys are owned. */
static Link twins[TABLE_SIZE], shortcuts[TABLE_SIZE];
static int twins_known;
static CallSite last_site, *sites_in_use = &last_site;
static PyObject *python_steps, *find_twin;
static PyTypeObject *slot_method_type;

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
    for (site = sites_in_use; site; site = site->next) Py_CLEAR(site->key);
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

static PyObject *init_name;

/* The __init__ of a class whose call is nothing but a blank object and that function. */
QUICK PyObject *plain_init_of(PyTypeObject *type) {
    PyObject *init;
    if (type->tp_new != PyBaseObject_Type.tp_new || type->tp_flags & Py_TPFLAGS_IS_ABSTRACT)
        return NULL;
    if (Py_TYPE(type)->tp_call != PyType_Type.tp_call) return NULL;
    init = _PyType_Lookup(type, init_name);
    return init && PyFunction_Check(init) ? init : NULL;
}

QUICK int is_plain_list(PyTypeObject *type) {
    return type->tp_new == PyList_Type.tp_new && type->tp_init == PyList_Type.tp_init;
}

static PyObject *no_arguments;

QUICK PyObject *blank(PyTypeObject *type) {
    return type->tp_dictoffset ? PyBaseObject_Type.tp_new(type, no_arguments, NULL)
                               : type->tp_alloc(type, 0);
}

/* Takes a new object, or 0, and its __init__. There is room before the arguments. */
APART Value initialized(Value made, Value function, Value *arguments, int count, PyObject *names) {
    Value result = 0;
    if (made) {
        arguments[-1] = own(OBJECT(made));
        result = call_function(OBJECT(function), arguments - 1, count + 1, names);
    } else {
        drop_all(arguments, with_keywords(count, names));
    }
    drop(function);
    if (result && result != NONE) {
        PyObject *returned = lent(result);
        PyErr_Format(PyExc_TypeError, "__init__() should return None, not '%.200s'",
                     Py_TYPE(returned)->tp_name);
        Py_DECREF(returned);
    }
    drop(result);
    if (result == NONE) return made;
    drop(made);
    return 0;
}

/* Overriding, of python_steps.py. */
static PyTypeObject *overriding;
static PyObject *new_name;

/* What is left of calling a class once its __new__ has made `made`, which is borrowed. */
static int initialize_in_python(PyObject *made, Value *arguments, int count, PyObject *names) {
    Value every = names ? ~(Value)0 >> (64 - PyTuple_GET_SIZE(names)) : 0;
    Value keywords = gathered(arguments + count, names, every), row = make_tuple(arguments, count);
    int status = keywords && row ? Py_TYPE(made)->tp_init(made, OBJECT(row), OBJECT(keywords)) : -1;
    drop(keywords);
    drop(row);
    return status;
}

/* The call of a class whose __new__ is written in Python. There is room before the arguments. */
APART Value construct_with_new(PyTypeObject *type, Value *arguments, int count, PyObject *names) {
    Value again[MOST_PARAMETERS + 1], made = 0;
    int index, all = with_keywords(count, names);
    PyObject *new = PyObject_GetAttr((PyObject *)type, new_name), *init;
    if (new) {
        again[0] = own(type);
        for (index = 0; index < all; index++) again[index + 1] = SHARE(arguments[index]);
        made = boxed(call((Value)new, again, count, names));
    }
    if (!made || !PyObject_TypeCheck(OBJECT(made), type)) {
        drop_all(arguments, all);
        return made;
    }
    init = _PyType_Lookup(Py_TYPE(OBJECT(made)), init_name);
    if (init && PyFunction_Check(init))
        return initialized(made, own(init), arguments, count, names);
    return initialize_in_python(OBJECT(made), arguments, count, names) < 0 ? (drop(made), 0) : made;
}

/* A bound slot method, such as a sampler. Its layout is checked when the runtime starts. */
typedef struct { PyObject_HEAD PyWrapperDescrObject *descriptor; PyObject *self; } SlotMethod;
static struct wrapperbase *next_slot;
/* The class of draws.pyx, and its first fields. */
static PyTypeObject *draws_type;
typedef struct { const double *at, *end; } Block;
static Py_ssize_t block_offset;

static Value draw_float(PyObject *sampler, Value *arguments, int count) {
    Block *block = (Block *)((char *)((SlotMethod *)sampler)->self + block_offset);
    if (usually(!count && block->at != block->end)) return from_float(*block->at++);
    return call_in_python(sampler, arguments, count, NULL);
}

static Value draw(PyObject *sampler, Value *arguments, int count) {
    PyObject *iterator = ((SlotMethod *)sampler)->self, *item;
    if (rarely(count)) return call_in_python(sampler, arguments, count, NULL);
    item = Py_TYPE(iterator)->tp_iternext(iterator);
    if (rarely(!item) && !PyErr_Occurred()) PyErr_SetNone(PyExc_StopIteration);
    return (Value)item;
}

QUICK Entry entry_of_sampler(PyObject *callee) {
    SlotMethod *method = (SlotMethod *)callee;
    void *wrapped;
    if (!Py_IS_TYPE(callee, slot_method_type)) return NULL;
    wrapped = method->descriptor->d_wrapped;
    if (Py_IS_TYPE(method->self, draws_type))
        return wrapped == draws_type->tp_call ? draw_float : NULL;
    if (method->descriptor->d_base != next_slot) return NULL;
    return wrapped == Py_TYPE(method->self)->tp_iternext ? draw : NULL;
}

QUICK Value call_object(PyObject *callee, Value *arguments, int count, PyObject *names,
                        int has_room) {
    PyTypeObject *type = Py_TYPE(callee);
    Entry shortcut;
    PyObject *init;
    if (type == &PyMethod_Type && has_room && PyFunction_Check(PyMethod_GET_FUNCTION(callee))) {
        *--arguments = own(PyMethod_GET_SELF(callee));
        callee = PyMethod_GET_FUNCTION(callee), type = &PyFunction_Type, count++;
    }
    if (type == &PyFunction_Type) return call_function(callee, arguments, count, names);
    if (!names && (shortcut = link_for(shortcuts, callee)->entry))
        return shortcut(callee, arguments, count);
    /* A blank object is all that calling a plain subclass of list comes to. */
    if (type == &PyType_Type && !count && !names && is_plain_list((PyTypeObject *)callee))
        return (Value)((PyTypeObject *)callee)->tp_alloc((PyTypeObject *)callee, 0);
    if (has_room && PyType_Check(callee) && (init = plain_init_of((PyTypeObject *)callee))) {
        Value function = own(init);
        return initialized((Value)blank((PyTypeObject *)callee), function, arguments, count, names);
    }
    if (has_room && type == &PyType_Type && ((PyTypeObject *)callee)->tp_new == overriding->tp_new)
        if (with_keywords(count, names) <= MOST_PARAMETERS)
            return construct_with_new((PyTypeObject *)callee, arguments, count, names);
    return call_in_python(callee, arguments, count, names);
}

/* Takes the callee too. `arguments[0]` is a method's self, or 0, and is not counted. */
static Value call(Value callee, Value *arguments, int count, PyObject *names) {
    int has_room = !arguments[0];
    PyObject *object = OBJECT(boxed(callee));
    Value result = call_object(object, arguments + has_room, count + !has_room, names, has_room);
    Py_DECREF(object);
    return result;
}

static Value call_with_room(PyObject *callee, Value *arguments, int count) {
    return call_object(callee, arguments, count, NULL, 1);
}

static Value call_without_room(PyObject *callee, Value *arguments, int count) {
    return call_object(callee, arguments, count, NULL, 0);
}

static Value call_plainly(PyObject *callee, Value *arguments, int count) {
    return call_in_python(callee, arguments, count, NULL);
}

/* A function that is written in C, called as the interpreter's own quick cases call it. */
QUICK Value call_in_c(PyObject *callee, PyMethodDef *method, PyObject *self, int skipped,
                      Value *arguments, int count) {
    PyObject **rest = (PyObject **)arguments + skipped, *result;
    int index, given = count - skipped, flags = method->ml_flags & ~METH_COEXIST;
    int takes_a_row = (flags & ~METH_KEYWORDS) == METH_FASTCALL;
    if (!takes_a_row && !(given <= 1 && flags == (given ? METH_O : METH_NOARGS)))
        return call_plainly(callee, arguments, count);
    for (index = skipped; index < count; index++) arguments[index] = boxed(arguments[index]);
    state.steps_left -= 16;
    if (!takes_a_row) result = method->ml_meth(self, given ? *rest : NULL);
    else if (flags == METH_FASTCALL)
        result = ((_PyCFunctionFast)method->ml_meth)(self, rest, given);
    else result = ((_PyCFunctionFastWithKeywords)method->ml_meth)(self, rest, given, NULL);
    for (index = 0; index < count; index++) drop_object(OBJECT(arguments[index]));
    return (Value)result;
}

static Value call_c_function(PyObject *callee, Value *arguments, int count) {
    PyCFunctionObject *function = (PyCFunctionObject *)callee;
    return call_in_c(callee, function->m_ml, function->m_self, 0, arguments, count);
}

static Value call_c_method(PyObject *callee, Value *arguments, int count) {
    if (!count || !IS_EXACTLY(arguments[0], PyDescr_TYPE(callee)))
        return call_plainly(callee, arguments, count);
    PyMethodDef *method = ((PyMethodDescrObject *)callee)->d_method;
    return call_in_c(callee, method, OBJECT(arguments[0]), 1, arguments, count);
}

/* The way to call something. The site keeps it, unless that would keep a user's object alive. */
static Entry entry_for(PyObject *callee, int has_self, CallSite *site) {
    int is_function = PyFunction_Check(callee);
    PyObject *key = is_function ? PyFunction_GET_CODE(callee) : callee, *old = site->key;
    Link *link;
    Entry entry = entry_of_sampler(callee);
    if (entry) return entry;
    if (Py_IS_TYPE(callee, &PyMethod_Type) && !has_self) return call_with_room;
    link = link_for(is_function ? twins : shortcuts, key);
    if (!(entry = link->entry)) {
        PyObject *self = PyCFunction_CheckExact(callee) ? PyCFunction_GET_SELF(callee) : NULL;
        if (self && !PyModule_CheckExact(self)) return call_c_function;
        if (self) entry = call_c_function;
        else if (Py_IS_TYPE(callee, &PyMethodDescr_Type)) entry = call_c_method;
        else if (link->key) entry = call_plainly;
        else return has_self ? call_without_room : call_with_room;
    }
    if (!site->next) site->next = sites_in_use, sites_in_use = site;
    site->key = Py_NewRef(key), site->entry = entry;
    Py_XDECREF(old);
    return entry;
}

/* callee(*positional, **named, **more), where the last two may be 0. */
static Value call_unpacking(Value callee, Value positional, Value named, Value more) {
    Value given[] = {callee, positional, named ? named : NONE, more};
    if (!named && has_items_in_a_row(positional) && (!more || PyDict_CheckExact(OBJECT(more)))) {
        Value arguments[MOST_PARAMETERS + 1];
        int index, count = (int)Py_SIZE(OBJECT(positional));
        int has_keywords = more && PyDict_GET_SIZE(OBJECT(more));
        /* Python's own call is as quick, and has no arguments to spread out. */
        if (has_keywords && PyTuple_CheckExact(OBJECT(positional))
            && PyCallable_Check(OBJECT(callee))) {
            state.steps_left -= 16;
            PyObject *keywords = PyDict_Copy(OBJECT(more));
            PyObject *result =
                keywords ? PyObject_Call(OBJECT(callee), OBJECT(positional), keywords) : NULL;
            Py_XDECREF(keywords);
            return (Value)result;
        }
        if (!has_keywords && Py_SIZE(OBJECT(positional)) <= MOST_PARAMETERS) {
            arguments[0] = 0;
            for (index = 0; index < count; index++)
                arguments[index + 1] = own(PySequence_Fast_ITEMS(OBJECT(positional))[index]);
            return call(own(OBJECT(callee)), arguments, count, NULL);
        }
    }
    return python_step("call_unpacking", given, more ? 4 : 3);
}

/* super(), which Python completes from the calling frame. */
static Value call_super(Value callee, Value owner, Value self) {
    if (callee != (Value)&PySuper_Type) return (Value)PyObject_CallNoArgs(OBJECT(callee));
    return (Value)PyObject_CallFunctionObjArgs(OBJECT(callee), OBJECT(owner), OBJECT(self), NULL);
}

/* A function of the code at `index` among the constants of `code`. Either tuple may be 0. */
static Value make_function(PyObject *outer, PyObject *code, int index, Value cells, Value defaults) {
    PyObject *made = PyFunction_New(OBJECT(CONSTANT_OF(code, index)), GLOBALS(outer));
    if (made && cells && PyFunction_SetClosure(made, OBJECT(cells)) < 0) Py_CLEAR(made);
    if (made && defaults && PyFunction_SetDefaults(made, OBJECT(defaults)) < 0) Py_CLEAR(made);
    return (Value)made;
}
