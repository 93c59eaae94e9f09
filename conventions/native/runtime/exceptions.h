/* Exceptions, tracebacks and with statements. */

/* The exception that is being raised, which then no longer is. */
static Value catch_exception(void) {
    PyObject *type, *exception, *traceback;
    PyErr_Fetch(&type, &exception, &traceback);
    PyErr_NormalizeException(&type, &exception, &traceback);
    PyException_SetTraceback(exception, traceback ? traceback : Py_None);
    Py_XDECREF(traceback);
    Py_DECREF(type);
    return (Value)exception;
}

/* Takes an exception, and raises it as it stands. */
static void raise_again(Value taken) {
    PyObject *exception = OBJECT(taken);
    PyErr_Restore(Py_NewRef(Py_TYPE(exception)), exception, PyException_GetTraceback(exception));
}

/* Takes what sys.exception() is to give, and gives what it gave. */
static Value swap_handled(Value taken) {
    _PyErr_StackItem *handling = PyThreadState_Get()->exc_info;
    Value old = handling->exc_value ? (Value)handling->exc_value : own(Py_None);
    handling->exc_value = OBJECT(taken);
    return old;
}

/* Speed trick: each name is a literal, so its address says which step it is. */
static PyObject *step_named(const char *name) {
    static struct { const char *name; PyObject *step; } known[61];
    size_t index = (size_t)name % 61;
    if (known[index].name != name) {
        PyObject *found = PyObject_GetAttrString(python_steps, name);
        if (!found) return NULL;
        known[index].name = name;
        Py_XSETREF(known[index].step, found);
    }
    return Py_NewRef(known[index].step);
}

/* Calls a function of python_steps.py, and leaves its frame out of any traceback. */
static Value python_step(const char *name, Value *given, int count) {
    Value arguments[8], result, exception;
    PyObject *function = step_named(name), *traceback;
    int index, steps = state.steps_left;
    if (!function) return 0;
    for (index = 0; index < count; index++) arguments[index] = (Value)lent(given[index]);
    result = call_in_python(function, arguments, count, NULL);
    state.steps_left = steps;
    Py_DECREF(function);
    if (result) return result;
    exception = catch_exception();
    traceback = PyException_GetTraceback(OBJECT(exception));
    while (traceback) {
        PyTracebackObject *entry = (PyTracebackObject *)traceback;
        PyObject *globals = PyFrame_GetGlobals(entry->tb_frame);
        int is_ours = globals == PyModule_GetDict(python_steps);
        Py_DECREF(globals);
        if (!is_ours) break;
        Py_SETREF(traceback, Py_XNewRef((PyObject *)entry->tb_next));
    }
    PyException_SetTraceback(OBJECT(exception), traceback ? traceback : Py_None);
    Py_XDECREF(traceback);
    raise_again(exception);
    return 0;
}

/* Any other exception may be that of Ctrl-C, which comes at any time and must not be lost. */
static int is_for_want_of_room(void) {
    return PyErr_ExceptionMatches(PyExc_RecursionError)
           || PyErr_ExceptionMatches(PyExc_MemoryError);
}

/* Calls a step that adds to the exception that is being raised. With no room, nothing is added. */
static void amend_exception(const char *name, Value *given, int count) {
    Value result;
    given[0] = catch_exception();
    CALLS_LEFT += 50;
    result = python_step(name, given, count);
    CALLS_LEFT -= 50;
    drop(result);
    if (result || is_for_want_of_room()) raise_again(given[0]);
    else drop(given[0]);
}

/* Speed trick: a model may catch an exception at every event, so each place keeps its traceback
 * entry to copy. That holds the function's globals, and `code` is owned. */
typedef struct {
    const Position *at;
    const char *scope;
    PyObject *code, *globals;
    PyTracebackObject *entry;
} TracebackSite;

APART int learn_traceback(TracebackSite *site, PyObject *function, const Position *at,
                          const char *scope) {
    TracebackSite old, learnt = {at, scope, PyFunction_GET_CODE(function), GLOBALS(function)};
    Value name = (Value)PyUnicode_FromString(scope);
    Value given[] = {(Value)function, name, BARE_INT(at->line), BARE_INT(at->end_line),
                     BARE_INT(at->column), BARE_INT(at->end_column)};
    Py_INCREF(learnt.code);
    CALLS_LEFT += 50;
    learnt.entry = name ? (PyTracebackObject *)python_step("traceback_entry", given, 6) : NULL;
    CALLS_LEFT -= 50;
    drop(name);
    old = learnt;
    if (learnt.entry) old = *site, *site = learnt;
    Py_XDECREF(old.code);
    Py_XDECREF(old.entry);
    return learnt.entry ? 0 : -1;
}

/* `scope` names a comprehension that has a frame of its own in Python, and is otherwise empty. */
static void add_traceback(PyObject *function, const Position *at, const char *scope) {
    static TracebackSite sites[251];
    TracebackSite *site = &sites[((size_t)at / sizeof(Position) + (*scope != 0)) % 251];
    PyObject *type, *exception, *traceback;
    PyTracebackObject *entry = NULL;
    PyErr_Fetch(&type, &exception, &traceback);
    int is_known = site->at == at && site->scope == scope && site->globals == GLOBALS(function)
        && site->code == PyFunction_GET_CODE(function);
    if (is_known || learn_traceback(site, function, at, scope) == 0) {
        /* Making an object may start the collector, and so run any code. */
        PyTracebackObject *known = (PyTracebackObject *)Py_NewRef(site->entry);
        if ((entry = PyObject_GC_New(PyTracebackObject, &PyTraceBack_Type))) {
            entry->tb_next = (PyTracebackObject *)traceback, traceback = (PyObject *)entry;
            entry->tb_frame = (PyFrameObject *)Py_NewRef(known->tb_frame);
            entry->tb_lasti = known->tb_lasti, entry->tb_lineno = known->tb_lineno;
            PyObject_GC_Track(entry);
        }
        Py_DECREF(known);
    }
    if (entry || is_for_want_of_room()) {
        PyErr_Restore(type, exception, traceback);
    } else {
        Value lost[] = {(Value)type, (Value)exception, (Value)traceback};
        drop_all(lost, 3);
    }
}

static void raise_exception(Value raised) {
    if (IS_BARE(raised) || !PyExceptionInstance_Check(OBJECT(raised)))
        python_step("raise_", &raised, 1);
    else PyErr_SetObject((PyObject *)Py_TYPE(OBJECT(raised)), OBJECT(raised));
}

/* Python tells an AttributeError which attribute was asked for, if it does not know. */
static void name_missing(PyObject *owner, PyObject *name) {
    Value given[] = {0, (Value)owner, (Value)name};
    if (PyErr_ExceptionMatches(PyExc_AttributeError)) amend_exception("name_missing", given, 3);
}

static int matches(Value exception, Value kinds) {
    PyObject *const *each = (PyObject *const *)&kinds;
    Py_ssize_t count = 1;
    if (PyTuple_Check(OBJECT(kinds)))
        each = PySequence_Fast_ITEMS(OBJECT(kinds)), count = PyTuple_GET_SIZE(OBJECT(kinds));
    while (count--)
        if (!PyExceptionClass_Check(each[count])) {
            drop(python_step("refuse_to_catch", &kinds, 1));
            return -1;
        }
    return PyErr_GivenExceptionMatches(OBJECT(exception), OBJECT(kinds));
}

static PyObject *enter_name, *exit_name;

/* A method of the manager's type, to be called with the manager as its first argument. */
static Value special_method(Value manager, PyObject *name) {
    PyObject *found = _PyType_Lookup(Py_TYPE(OBJECT(manager)), name);
    Value given[] = {manager, (Value)found};
    if (found && PyFunction_Check(found)) return own(found);
    return python_step(found ? "as_method" : "refuse_manager", given, found ? 2 : 1);
}

/* Gives the __exit__ method as `callee`, and what __enter__ returned as `self`. */
static Method enter_with(Value manager) {
    Value arguments[] = {manager}, enter_method = special_method(manager, enter_name);
    Method entered = {enter_method ? special_method(manager, exit_name) : 0, 0};
    if (!entered.callee) {
        drop(enter_method);
        return entered;
    }
    Py_INCREF(OBJECT(manager));
    if (!(entered.self = call(enter_method, arguments, 0, NULL))) ASSIGN(entered.callee, 0);
    return entered;
}

/* Whether __exit__ swallows the exception, which is 0 if there is none. */
static int leave_with(Value exit_method, Value manager, Value exception) {
    PyObject *traceback = exception ? PyException_GetTraceback(OBJECT(exception)) : NULL;
    Value arguments[] = {
        own(OBJECT(manager)),
        own(exception ? (PyObject *)Py_TYPE(OBJECT(exception)) : Py_None),
        own(exception ? OBJECT(exception) : Py_None),
        traceback ? (Value)traceback : own(Py_None),
    };
    Value result = call(own(OBJECT(exit_method)), arguments, 3, NULL);
    int truth = !result ? -1 : exception ? truth_of(result) : 0;
    drop(result);
    return truth;
}
