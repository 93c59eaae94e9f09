/* Calls of classes, whose __new__ and __init__ may have twins. */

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
