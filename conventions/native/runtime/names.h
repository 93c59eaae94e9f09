/* Attributes and globals. What is learnt about a type holds for as long as its version does. */

typedef enum {
    BY_PYTHON, IN_SLOT, IN_INSTANCE, IN_CLASS, METHOD, PROPERTY, GETTER, ON_CLOCK, IN_MODULE
} Where;
/* `found` is borrowed from the type. The name is a twin's constant, and those live for ever. */
typedef struct {
    uint64_t version;
    PyObject *name, *found;
    /* For IN_INSTANCE, `offset` is the index among the first `names_seen` of the class's names. */
    Py_ssize_t offset, names_seen;
    Where where;
    int is_writable;
} Attribute;
static Attribute attributes[TABLE_SIZE];
/* The descriptor of a model's `now`. */
static PyObject *now_descriptor;

/* Whether an object's own attribute goes before what its class has, and always will. */
QUICK int gives_way(PyObject *found) {
    if (!found) return 1;
    return Py_TYPE(found)->tp_flags & Py_TPFLAGS_IMMUTABLETYPE && !Py_TYPE(found)->tp_descr_set;
}

static void classify(Attribute *attribute, PyTypeObject *type, PyObject *found) {
    int has_dict = type->tp_dictoffset != 0;
    attribute->where = BY_PYTHON, attribute->found = found, attribute->is_writable = 0;
    if (type == &PyModule_Type && !found) attribute->where = IN_MODULE;
    if (type->tp_getattro != PyObject_GenericGetAttr) return;
    if (knows_instances && names_of(type) && gives_way(found)) {
        attribute->where = IN_INSTANCE, attribute->offset = -1, attribute->names_seen = 0;
        return;
    }
    if (!found) return;
    if (Py_IS_TYPE(found, &PyMemberDescr_Type)) {
        PyMemberDef *member = ((PyMemberDescrObject *)found)->d_member;
        if (member->type != T_OBJECT_EX || member->flags) return;
        if (!PyType_IsSubtype(type, PyDescr_TYPE(found))) return;
        attribute->where = IN_SLOT, attribute->offset = member->offset;
        attribute->is_writable = type->tp_setattro == PyObject_GenericSetAttr;
    } else if (Py_IS_TYPE(found, &PyProperty_Type)) {
        attribute->where = PROPERTY;
    } else if (found == now_descriptor && PyType_IsSubtype(type, PyDescr_TYPE(found))) {
        attribute->where = ON_CLOCK;
    } else if (Py_IS_TYPE(found, &PyGetSetDescr_Type)) {
        int can_get = ((PyGetSetDescrObject *)found)->d_getset->get != NULL;
        if (can_get && PyType_IsSubtype(type, PyDescr_TYPE(found))) attribute->where = GETTER;
    } else if (!has_dict && Py_TYPE(found)->tp_flags & Py_TPFLAGS_METHOD_DESCRIPTOR) {
        attribute->where = METHOD;
    } else if (!has_dict && Py_TYPE(found)->tp_flags & Py_TPFLAGS_IMMUTABLETYPE) {
        if (!Py_TYPE(found)->tp_descr_get) attribute->where = IN_CLASS;
    }
}

#define ATTRIBUTE_AT(version, name) \
    (&attributes[((version) * 61 + ((size_t)(name) >> 4)) % TABLE_SIZE])

APART Attribute *learn_attribute(PyObject *owner, PyObject *name) {
    static Attribute unknown;
    /* The lookup gives the type a version, unless it has been changed too often. */
    PyObject *found = _PyType_Lookup(Py_TYPE(owner), name);
    Attribute *attribute = ATTRIBUTE_AT(VERSION_OF(owner), name);
    if (!Py_TYPE(owner)->tp_version_tag) return &unknown;
    attribute->version = VERSION_OF(owner), attribute->name = name;
    classify(attribute, Py_TYPE(owner), found);
    return attribute;
}

QUICK Attribute *attribute_named(PyObject *owner, PyObject *name) {
    Attribute *attribute = ATTRIBUTE_AT(VERSION_OF(owner), name);
    if (usually(attribute->version == VERSION_OF(owner) && attribute->name == name))
        return attribute;
    return learn_attribute(owner, name);
}

/* Where instances keep an attribute, or 0 if that is not a slot. */
static Py_ssize_t slot_offset(PyObject *type, PyObject *name) {
    Attribute attribute;
    classify(&attribute, (PyTypeObject *)type, _PyType_Lookup((PyTypeObject *)type, name));
    return attribute.where == IN_SLOT ? attribute.offset : 0;
}

/* Where an object has an attribute IN_INSTANCE, or NULL if only Python can tell. */
QUICK PyObject **own_place(PyObject *owner, Attribute *attribute) {
    static PyObject *absent;
    SharedNames *names = (SharedNames *)((PyHeapTypeObject *)Py_TYPE(owner))->ht_cached_keys;
    PyObject **values = values_of(owner);
    if (!values) return NULL;
    if (attribute->offset < 0 && attribute->names_seen != names->count) {
        attribute->offset = index_among(names, attribute->name);
        attribute->names_seen = names->count;
    }
    return attribute->offset < 0 ? &absent : values + attribute->offset;
}

/* A property begins with its getter. That too is checked when the runtime starts. */
#define GETTER_OF(property) SLOT(property, sizeof(PyObject))

APART Value read_property(PyObject *owner, PyObject *getter) {
    Value arguments[] = {own(owner)};
    return call(own(getter), arguments, 0, NULL);
}

QUICK Value read_attribute(PyObject *owner, PyObject *name, Attribute *attribute) {
    PyObject *found = attribute->found, **place;
    Value result;
    Where where = attribute->where;
    if (where == IN_SLOT && SLOT(owner, attribute->offset))
        return own(SLOT(owner, attribute->offset));
    if (where == IN_INSTANCE && (place = own_place(owner, attribute)) && *place) return own(*place);
    if (where == IN_CLASS) return own(found);
    if (where == PROPERTY && GETTER_OF(found)) {
        if (!(result = read_property(owner, GETTER_OF(found)))) name_missing(owner, name);
        return result;
    }
    if (where == GETTER) {
        PyGetSetDef *getter = ((PyGetSetDescrObject *)found)->d_getset;
        if (!(result = (Value)getter->get(owner, getter->closure))) name_missing(owner, name);
        return result;
    }
    if (where == ON_CLOCK && (found = SLOT(owner, state.clock_offset)) != Py_None)
        return bare_float(*(double *)((char *)found + state.now_offset));
    if (where == IN_MODULE && (found = PyDict_GetItem(PyModule_GetDict(owner), name)))
        return own(found);
    return (Value)PyObject_GetAttr(owner, name);
}

static Value get_attribute(Value owner, PyObject *name, SlotSite *site) {
    Attribute *attribute;
    if (rarely(IS_BARE(owner))) return by_python(PyObject_GetAttr, owner, (Value)name);
    attribute = attribute_named(OBJECT(owner), name);
    if (attribute->where == IN_SLOT)
        site->version = attribute->version, site->offset = attribute->offset;
    return boxed(read_attribute(OBJECT(owner), name, attribute));
}

static Value get_now(Value owner, PyObject *name, NowSite *site) {
    if (!IS_BARE(owner) && attribute_named(OBJECT(owner), name)->where == ON_CLOCK)
        site->version = VERSION_OF(OBJECT(owner));
    return get_attribute(owner, name, &site->slot);
}

static int set_attribute(Value owner, PyObject *name, SlotSite *site, Value taken) {
    PyObject *object = lent(owner), **place = NULL;
    Attribute *attribute = attribute_named(object, name);
    int status = 0;
    if (attribute->where == IN_INSTANCE && Py_TYPE(object)->tp_setattro == PyObject_GenericSetAttr)
        place = own_place(object, attribute);
    if (taken && attribute->is_writable) {
        site->version = attribute->version, site->offset = attribute->offset;
        store(&SLOT(object, site->offset), taken);
    } else if (taken && place && *place) {
        store(place, taken);
    } else {
        status = PyObject_SetAttr(object, name, OBJECT(taken = boxed(taken)));
        drop(taken);
    }
    Py_DECREF(object);
    return status;
}

QUICK int is_unhidden_method(PyObject *owner, Attribute *attribute) {
    PyObject **place = own_place(owner, attribute);
    return place && !*place && attribute->found && PyFunction_Check(attribute->found);
}

/* Takes the owner. */
static Method get_method(Value taken, PyObject *name, MethodSite *site) {
    PyObject *owner = OBJECT(boxed(taken));
    Attribute *attribute = attribute_named(owner, name);
    Method method = {0, 0};
    if (attribute->where == METHOD) {
        site->version = attribute->version, site->method = attribute->found;
        method.callee = own(attribute->found), method.self = (Value)owner;
    } else if (attribute->where == IN_INSTANCE && is_unhidden_method(owner, attribute)) {
        method.callee = own(attribute->found), method.self = (Value)owner;
    } else {
        if (attribute->where == IN_SLOT) {
            site->version = attribute->version;
            site->method = NULL, site->offset = attribute->offset;
        }
        method.callee = boxed(read_attribute(owner, name, attribute));
        Py_DECREF(owner);
    }
    return method;
}

/* What the first class after `after` in the order of inheritance has under the name. */
static PyObject *inherited(PyTypeObject *type, PyObject *after, PyObject *name) {
    Py_ssize_t index;
    int is_past = 0;
    for (index = 0; index < PyTuple_GET_SIZE(type->tp_mro); index++) {
        PyTypeObject *base = (PyTypeObject *)PyTuple_GET_ITEM(type->tp_mro, index);
        PyObject *found;
        if (is_past && !(base->tp_flags & Py_TPFLAGS_HEAPTYPE)) return NULL;
        if (is_past && (found = PyDict_GetItem(base->tp_dict, name))) return found;
        is_past |= (PyObject *)base == after;
    }
    return NULL;
}

/* super().name, in a method of the class `after`. */
static Method get_super_method(Value callee, Value after, Value self, PyObject *name,
                               MethodSite *site) {
    Method method = {0, 0};
    Value proxy;
    if (usually(callee == (Value)&PySuper_Type && !PyType_Check(OBJECT(self)))) {
        if (VERSION_OF(OBJECT(self)) != site->version || OBJECT(after) != site->after) {
            PyObject *found = inherited(Py_TYPE(OBJECT(self)), OBJECT(after), name);
            int lasts = found && PyFunction_Check(found) && Py_TYPE(OBJECT(self))->tp_version_tag;
            site->version = lasts ? VERSION_OF(OBJECT(self)) : NO_VERSION;
            site->after = OBJECT(after), site->method = found;
        }
        if (usually(site->version != NO_VERSION)) {
            method.callee = own(site->method), method.self = own(OBJECT(self));
            return method;
        }
    }
    if ((proxy = call_super(callee, after, self))) {
        method.callee = (Value)PyObject_GetAttr(OBJECT(proxy), name);
        drop(proxy);
    }
    return method;
}

#if PY_VERSION_HEX < 0x030C0000
static int watch(PyObject *names) { return 0; }
#else
static int on_change(PyDict_WatchEvent event, PyObject *names, PyObject *key, PyObject *value) {
    state.globals_version++;
    return 0;
}

static int watch(PyObject *names) {
    static int watcher = -1;
    if (watcher < 0 && (watcher = PyDict_AddWatcher(on_change)) < 0) return -1;
    return PyDict_Watch(watcher, names);
}
#endif

static Value get_global(PyObject *function, PyObject *name, GlobalSite *site) {
    Value given[] = {(Value)function, (Value)name};
    PyObject *globals = GLOBALS(function), *builtins = BUILTINS(function), *found;
    if (PyDict_CheckExact(globals) && PyDict_CheckExact(builtins))
        if ((found = PyDict_GetItem(globals, name)) || (found = PyDict_GetItem(builtins, name))) {
            if (watch(globals) < 0 || watch(builtins) < 0) {
                PyErr_Clear();
            } else {
                site->version = GLOBALS_VERSION(function), site->guard = GLOBALS_GUARD(function);
                site->value = found;
            }
            return own(found);
        }
    return python_step("read_global", given, 2);
}
