/* The generators that twins make. They have the methods and the name of Python's own. */

static PyTypeObject generator_type;

static Value make_generator(PyObject *function, Resume resume, int size, Value *taken, int count) {
    Generator *made = PyObject_GC_NewVar(Generator, &generator_type, size);
    if (!made) {
        drop_all(taken, count);
        return 0;
    }
    made->resume = resume, made->function = Py_NewRef(function), made->weak_references = NULL;
    made->code = Py_NewRef(PyFunction_GET_CODE(function));
    made->handling.exc_value = NULL, made->point = UNSTARTED, made->is_running = 0;
    memcpy(made->values, taken, count * sizeof(Value));
    memset(made->values + count, 0, (size - count) * sizeof(Value));
    PyObject_GC_Track(made);
    return (Value)made;
}

/* Raises the exception again with the one that the generator is handling, if any, as its context.
 */
static void give_context(_PyErr_StackItem *handling) {
    Value exception;
    if (!handling->exc_value || handling->exc_value == Py_None) return;
    exception = catch_exception();
    PyErr_SetObject((PyObject *)Py_TYPE(OBJECT(exception)), OBJECT(exception));
    drop(exception);
}

/* Takes `sent`, and gives what is yielded, or what is returned if the generator is then finished.
 */
static Value advance(Generator *generator, Value sent) {
    PyThreadState *thread = PyThreadState_Get();
    Value result, exception;
    if (rarely(generator->is_running || (generator->point == UNSTARTED && sent && sent != NONE))) {
        drop(sent);
        if (generator->is_running) PyErr_SetString(PyExc_ValueError, "generator already executing");
        else
            PyErr_SetString(PyExc_TypeError,
                            "can't send non-None value to a just-started generator");
        return 0;
    }
    if (rarely(generator->point == FINISHED)) {
        drop(sent);
        return sent ? own(Py_None) : 0;
    }
    /* A chain of generators cannot go on in Python, as other deep calls do. */
    if (rarely(state.depth >= DEEPEST) && Py_EnterRecursiveCall("")) {
        drop(sent);
        return 0;
    }
    int is_deep = state.depth++ >= DEEPEST;
    generator->handling.previous_item = thread->exc_info;
    thread->exc_info = &generator->handling;
    if (!sent && generator->point % 2 == 0) give_context(&generator->handling);
    generator->is_running = 1;
    result = generator->resume(generator, sent);
    generator->is_running = 0;
    thread->exc_info = generator->handling.previous_item;
    state.depth--;
    if (is_deep) Py_LeaveRecursiveCall();
    if (result || !PyErr_ExceptionMatches(PyExc_StopIteration)) return result;
    exception = catch_exception();
    drop(python_step("refuse_stop_iteration", &exception, 1));
    drop(exception);
    return 0;
}

/* Takes what a generator has returned. */
static void raise_stop(Value result) {
    PyObject *stop;
    result = boxed(result);
    stop = result == NONE ? PyObject_CallNoArgs(PyExc_StopIteration)
                          : PyObject_CallOneArg(PyExc_StopIteration, OBJECT(result));
    if (stop) PyErr_SetObject(PyExc_StopIteration, stop);
    Py_XDECREF(stop);
    drop(result);
}

/* As advance, but a return becomes a StopIteration. */
static Value yielded_by(Generator *generator, Value sent) {
    Value result = advance(generator, sent);
    if (usually(generator->point != FINISHED) || !result) return result;
    raise_stop(result);
    return 0;
}

/* Passes the exception that is being raised to the generator that `yield from` is waiting for. */
APART Value throw_into(Value inner, int *is_over) {
    PyThreadState *thread = PyThreadState_Get();
    _PyErr_StackItem *handling = thread->exc_info;
    Value given[] = {inner, catch_exception()}, result;
    /* Python does this before it goes back into the outer generator. */
    thread->exc_info = handling->previous_item;
    result = python_step("throw_into", given, 2);
    thread->exc_info = handling;
    if (result == NONE) raise_again(own(OBJECT(given[1])));
    drop(given[1]);
    if (!result || result == NONE) return drop(result), give_context(handling), 0;
    *is_over = PyTuple_GET_ITEM(OBJECT(result), 0) == Py_True;
    ASSIGN(result, own(PyTuple_GET_ITEM(OBJECT(result), 1)));
    return result;
}

/* One round of `yield from`. It takes `sent`. */
static Value delegate(Value inner, Value sent, int *is_over) {
    Value result;
    PyObject *outcome;
    if (rarely(!sent)) return throw_into(inner, is_over);
    if (Py_IS_TYPE(OBJECT(inner), &generator_type)) {
        result = advance((Generator *)inner, sent);
        *is_over = ((Generator *)inner)->point == FINISHED;
        return result;
    }
    *is_over = PyIter_Send(OBJECT(inner), OBJECT(sent = boxed(sent)), &outcome) != PYGEN_NEXT;
    drop(sent);
    return (Value)outcome;
}

static PyObject *generator_send(PyObject *self, PyObject *value) {
    return OBJECT(boxed(yielded_by((Generator *)self, own(value))));
}

static PyObject *generator_next(PyObject *self) {
    Value result = advance((Generator *)self, own(Py_None));
    if (usually(((Generator *)self)->point != FINISHED) || !result) return OBJECT(boxed(result));
    /* An iterator needs no exception to say that it has ended. */
    if (result == NONE) drop(result);
    else raise_stop(result);
    return NULL;
}

static PyObject *generator_throw(PyObject *self, PyObject *arguments) {
    Value given = (Value)arguments;
    PyObject *only = Py_SIZE(arguments) == 1 ? PyTuple_GET_ITEM(arguments, 0) : Py_None;
    Value exception =
        PyExceptionInstance_Check(only) ? own(only) : python_step("exception_to_throw", &given, 1);
    if (!exception) return NULL;
    raise_again(exception);
    return OBJECT(boxed(yielded_by((Generator *)self, 0)));
}

static PyObject *generator_close(PyObject *self, PyObject *unused) {
    Value result;
    PyErr_SetNone(PyExc_GeneratorExit);
    result = advance((Generator *)self, 0);
    if (result && ((Generator *)self)->point != FINISHED) {
        drop(result);
        PyErr_SetString(PyExc_RuntimeError, "generator ignored GeneratorExit");
        return NULL;
    }
    if (result && PY_VERSION_HEX >= 0x030D0000) return OBJECT(boxed(result));
    if (!result && !PyErr_ExceptionMatches(PyExc_GeneratorExit)) return NULL;
    PyErr_Clear();
    drop(result);
    Py_RETURN_NONE;
}

static void generator_finalize(PyObject *self) {
    PyObject *type, *exception, *traceback, *result;
    if (((Generator *)self)->point <= UNSTARTED) return;
    PyErr_Fetch(&type, &exception, &traceback);
    if (!(result = generator_close(self, NULL))) PyErr_WriteUnraisable(self);
    Py_XDECREF(result);
    PyErr_Restore(type, exception, traceback);
}

static int generator_traverse(Generator *self, visitproc visit, void *arg) {
    Py_ssize_t index;
    Py_VISIT(self->function);
    Py_VISIT(self->handling.exc_value);
    for (index = 0; index < Py_SIZE(self); index++)
        if (!IS_BARE(self->values[index])) Py_VISIT(OBJECT(self->values[index]));
    return 0;
}

static void generator_dealloc(Generator *self) {
    if (self->weak_references) {
        /* Their callbacks may start the collector, which must not find a dying object. */
        PyObject_GC_UnTrack(self);
        PyObject_ClearWeakRefs((PyObject *)self);
        PyObject_GC_Track(self);
    }
    if (self->point > UNSTARTED && PyObject_CallFinalizerFromDealloc((PyObject *)self)) return;
    PyObject_GC_UnTrack(self);
    drop_all(self->values, (int)Py_SIZE(self));
    Py_DECREF(self->function);
    Py_DECREF(self->code);
    Py_XDECREF(self->handling.exc_value);
    PyObject_GC_Del(self);
}

static PyObject *generator_repr(Generator *self) {
    PyObject *name = ((PyFunctionObject *)self->function)->func_qualname;
    return PyUnicode_FromFormat("<generator object %S at %p>", name, self);
}

enum { NAME, QUALIFIED_NAME, CLASS, CODE, IS_RUNNING, IS_SUSPENDED, FRAME };
static PyObject *blank_frame;

static PyObject *generator_get(Generator *self, void *which) {
    PyFunctionObject *function = (PyFunctionObject *)self->function;
    switch ((intptr_t)which) {
    case NAME: return Py_NewRef(function->func_name);
    case QUALIFIED_NAME: return Py_NewRef(function->func_qualname);
    case CLASS: return Py_NewRef(&PyGen_Type);
    case CODE: return Py_NewRef(self->code);
    case IS_RUNNING: return PyBool_FromLong(self->is_running);
    case IS_SUSPENDED: return PyBool_FromLong(self->point > UNSTARTED && !self->is_running);
    default: return Py_NewRef(self->point == FINISHED ? Py_None : blank_frame);
    }
}

#define READING(name, which) {name, (getter)generator_get, NULL, NULL, (void *)which}
static PyGetSetDef generator_readings[] = {
    READING("__name__", NAME), READING("__qualname__", QUALIFIED_NAME), READING("__class__", CLASS),
    READING("gi_code", CODE), READING("gi_running", IS_RUNNING),
    READING("gi_suspended", IS_SUSPENDED), READING("gi_frame", FRAME), {NULL},
};

static PyMethodDef generator_methods[] = {
    {"send", generator_send, METH_O}, {"throw", generator_throw, METH_VARARGS},
    {"close", generator_close, METH_NOARGS}, {NULL},
};

static PyTypeObject generator_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "generator",
    .tp_basicsize = offsetof(Generator, values),
    .tp_itemsize = sizeof(Value),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC,
    .tp_dealloc = (destructor)generator_dealloc,
    .tp_finalize = generator_finalize,
    .tp_traverse = (traverseproc)generator_traverse,
    .tp_weaklistoffset = offsetof(Generator, weak_references),
    .tp_repr = (reprfunc)generator_repr,
    .tp_iter = PyObject_SelfIter,
    .tp_iternext = generator_next,
    .tp_methods = generator_methods,
    .tp_getset = generator_readings,
};
