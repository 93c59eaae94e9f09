/* Chooses the way to call anything: a function, a class, a sampler or a built-in. */

static PyTypeObject *slot_method_type;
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
    Py_INCREF(key);
    site->key = KEY_OF(callee), site->entry = entry;
    Py_XDECREF(UNMARKED(old));
    return entry;
}

/* Puts a dict's entries behind the `count` keywords that there are. Gives the new count, or -1 if
 * Python is needed. Names and values are borrowed. */
static int spread(Value entries, Value *names, Value *values, int count, int room) {
    PyObject *name, *value;
    Py_ssize_t place = 0;
    int earlier = count, index;
    if (!entries) return count;
    if (!PyDict_CheckExact(OBJECT(entries))) return -1;
    while (PyDict_Next(OBJECT(entries), &place, &name, &value)) {
        if (count == room || !PyUnicode_CheckExact(name) || !PyUnicode_CHECK_INTERNED(name))
            return -1;
        for (index = 0; index < earlier; index++)
            if (OBJECT(names[index]) == name) return -1;
        names[count] = (Value)name, values[count++] = (Value)value;
    }
    return count;
}

/* callee(*positional, **named, **more), where the last two may be 0. */
static Value call_unpacking(Value callee, Value positional, Value named, Value more) {
    Value given[] = {callee, positional, named ? named : NONE, more}, result;
    Value arguments[MOST_PARAMETERS + 1], names[MOST_PARAMETERS], keywords = 0;
    int index, count = 0, by_name = -1;
    if (!more && PyGen_CheckExact(OBJECT(positional))) {
        Value row = (Value)PySequence_Tuple(OBJECT(positional));
        result = row ? call_unpacking(callee, row, named, 0) : 0;
        drop(row);
        return result;
    }
    if (has_items_in_a_row(positional) && Py_SIZE(OBJECT(positional)) <= MOST_PARAMETERS) {
        count = (int)Py_SIZE(OBJECT(positional));
        int room = MOST_PARAMETERS - count;
        by_name = spread(named, names, arguments + 1 + count, 0, room);
        if (by_name >= 0) by_name = spread(more, names, arguments + 1 + count, by_name, room);
    }
    if (by_name < 0) return python_step("call_unpacking", given, more ? 4 : 3);
    arguments[0] = 0;
    memcpy(arguments + 1, PySequence_Fast_ITEMS(OBJECT(positional)), count * sizeof(Value));
    for (index = 1; index <= count + by_name; index++) Py_INCREF(OBJECT(arguments[index]));
    for (index = 0; index < by_name; index++) Py_INCREF(OBJECT(names[index]));
    if (by_name && !(keywords = make_tuple(names, by_name))) {
        drop_all(arguments + 1, count + by_name);
        return 0;
    }
    result = call(own(OBJECT(callee)), arguments, count, OBJECT(keywords));
    drop(keywords);
    return result;
}

/* super(), which Python completes from the calling frame. */
static Value call_super(Value callee, Value owner, Value self) {
    if (callee != (Value)&PySuper_Type) return (Value)PyObject_CallNoArgs(OBJECT(callee));
    return (Value)PyObject_CallFunctionObjArgs(OBJECT(callee), OBJECT(owner), OBJECT(self), NULL);
}

/* A function of the code at `index` among the constants of `code`. Either tuple may be 0. */
static Value make_function(PyObject *outer, PyObject *code, int index, Value cells,
                           Value defaults) {
    PyObject *made = PyFunction_New(OBJECT(CONSTANT_OF(code, index)), GLOBALS(outer));
    if (made && cells && PyFunction_SetClosure(made, OBJECT(cells)) < 0) Py_CLEAR(made);
    if (made && defaults && PyFunction_SetDefaults(made, OBJECT(defaults)) < 0) Py_CLEAR(made);
    return (Value)made;
}
