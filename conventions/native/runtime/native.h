/* What translated code is written in: values, the quick case of each operation, and the table
 * through which it reaches the rest of the runtime.
 *
 * Every quick case is guarded by exact types, and whatever it declines is left to Python itself.
 * A function that gives a Value gives a new reference, or 0 after an error. It borrows the values
 * that it is given, unless its comment says that it takes them.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>

#if defined(__GNUC__)
#define QUICK static inline __attribute__((always_inline, unused))
#define APART static __attribute__((noinline, unused))
#define usually(condition) __builtin_expect(!!(condition), 1)
#define rarely(condition) __builtin_expect(!!(condition), 0)
#define ASSUME(condition) do { if (!(condition)) __builtin_unreachable(); } while (0)
#else
#define QUICK static __forceinline
#define APART static __declspec(noinline)
#define usually(condition) (condition)
#define rarely(condition) (condition)
#define ASSUME(condition) __assume(condition)
#endif

/* A Value is a pointer to an object, or a *bare* number that no object has been made for yet. A
 * bare number is never copied: it gets its object first, so `is` answers as it does in Python.
 * The top 16 bits are 0 in a pointer and all 1 in a 32-bit int. The rest are floats, but not NaN.
 */
typedef uint64_t Value;
#define FIRST_BARE ((Value)1 << 48)
#define FIRST_INT ((Value)0xFFFF << 48)
#define DECLINED ((Value)1)
#define OBJECT(value) ((PyObject *)(value))
#define IS_BARE(value) ((value) >= FIRST_BARE)
#define BARE_INT(number) (FIRST_INT | (uint32_t)(int32_t)(number))
#define NONE ((Value)Py_None)

QUICK Value bare_float(double number) {
    Value bits;
    memcpy(&bits, &number, 8);
    return bits + FIRST_BARE;
}

QUICK double float_in(Value bare) {
    double number;
    bare -= FIRST_BARE;
    memcpy(&number, &bare, 8);
    return number;
}

/* What one place in the code has learnt. A type's version changes whenever the type does. */
typedef struct { uint64_t version; Py_ssize_t offset; } SlotSite;
typedef struct { SlotSite slot; uint64_t version; } NowSite;
typedef struct { uint64_t version; PyObject *method, *after; Py_ssize_t offset; } MethodSite;
typedef struct { uint64_t version, guard; PyObject *value; } GlobalSite;
#define VERSION_OF(object) ((uint64_t)Py_TYPE(object)->tp_version_tag)
#define NO_VERSION UINT64_MAX
#define BLANK_SlotSite {NO_VERSION}
#define BLANK_NowSite {{NO_VERSION}, NO_VERSION}
#define BLANK_MethodSite {NO_VERSION}
#define BLANK_GlobalSite {0}
#define BLANK_CallSite {0}

/* What to call, and its first argument if that is still to be given. */
typedef struct { Value callee, self; } Method;
/* A place in the source, with lines counted from the function's first. */
typedef struct { int line, end_line, column, end_column; } Position;

/* A way to call something, which takes the arguments. The native twin of a function is one. If
 * `count` is MATCHED, a twin has been given a value for each of its parameters. */
typedef Value (*Entry)(PyObject *callee, Value *arguments, int count);
enum { MATCHED = -1, SHALLOW = 16 };
/* `key` stands for what was last called, and owns it: a function's code, or else the object. The
 * latter is marked, since a code object that is itself called must not pass for its function. */
#define KEY_OF(callee) (PyFunction_Check(callee) ? PyFunction_GET_CODE(callee) : MARKED(callee))
#define MARKED(object) ((PyObject *)((char *)(object) + 1))
#define UNMARKED(key) ((PyObject *)((uintptr_t)(key) & ~(uintptr_t)1))
typedef struct CallSite { PyObject *key; Entry entry; struct CallSite *next; } CallSite;
typedef struct { const char *digest; Entry entry; } Twin;

typedef struct Generator Generator;
/* Goes on from a yield. `sent` is taken, and is 0 if an exception is thrown in. */
typedef Value (*Resume)(Generator *generator, Value sent);
/* A generator's other points are its yields. Those of `yield from` are odd. */
enum { FINISHED = -1, UNSTARTED = 0 };
struct Generator {
    PyObject_VAR_HEAD
    Resume resume;
    /* The function may be given other code meanwhile, as when a notebook reloads a module. */
    PyObject *function, *code, *weak_references;
    _PyErr_StackItem handling;
    int point, is_running;
    Value values[1];
};

typedef enum {
    Add, Sub, Mult, Div, FloorDiv, Mod, Pow, MatMult, LShift, RShift, BitOr, BitXor, BitAnd,
    USub, UAdd, Invert
} Operator;

#define RUNTIME(X) \
    X(Value, box, (Value)) \
    X(int, breathe, (void)) \
    X(Value, get_attribute, (Value, PyObject *, SlotSite *)) \
    X(void, store, (PyObject **, Value)) \
    X(int, set_attribute, (Value, PyObject *, SlotSite *, Value)) \
    X(Method, get_method, (Value, PyObject *, MethodSite *)) \
    X(Method, get_super_method, (Value, Value, Value, PyObject *, MethodSite *)) \
    X(Value, get_global, (PyObject *, PyObject *, GlobalSite *)) \
    X(Value, get_now, (Value, PyObject *, NowSite *)) \
    X(Value, call, (Value, Value *, int, PyObject *)) \
    X(Entry, entry_for, (PyObject *, int, CallSite *)) \
    X(Value, admit, (Entry, PyObject *, Value *, int)) \
    X(Value, call_unpacking, (Value, Value, Value, Value)) \
    X(Value, call_super, (Value, Value, Value)) \
    X(Value, python_step, (const char *, Value *, int)) \
    X(Value, make_function, (PyObject *, PyObject *, int, Value, Value)) \
    X(Value, make_tuple, (Value *, int)) \
    X(Value, make_list, (Value *, int)) \
    X(Value, make_output, (Value *, int)) \
    X(Value, add, (Value, Value, int)) \
    X(Value, append_text, (Value, Value)) \
    X(Value, subtract, (Value, Value, int)) \
    X(Value, binary, (Operator, Value, Value, int)) \
    X(Value, unary, (Operator, Value)) \
    X(Value, compare, (int, Value, Value)) \
    X(int, is_Py_LT, (Value, Value)) \
    X(int, is_Py_LE, (Value, Value)) \
    X(int, is_Py_EQ, (Value, Value)) \
    X(int, is_Py_NE, (Value, Value)) \
    X(int, is_Py_GT, (Value, Value)) \
    X(int, is_Py_GE, (Value, Value)) \
    X(int, contains, (Value, Value, int)) \
    X(int, is_true, (Value)) \
    X(Value, get_item, (Value, Value)) \
    X(int, set_item, (Value, Value, Value)) \
    X(int, unpack, (Value, Value *, int, int)) \
    X(Value, next_item, (Value)) \
    X(Value, format, (Value, int, Value)) \
    X(Method, enter_with, (Value)) \
    X(int, leave_with, (Value, Value, Value)) \
    X(void, add_traceback, (PyObject *, const Position *, const char *)) \
    X(Value, catch_exception, (void)) \
    X(Value, swap_handled, (Value)) \
    X(int, matches, (Value, Value)) \
    X(void, raise_exception, (Value)) \
    X(void, raise_again, (Value)) \
    X(Value, make_generator, (PyObject *, Resume, int, Value *, int)) \
    X(Value, delegate, (Value, Value, int *))

#define AS_FIELD(result, name, parameters) result(*name) parameters;
typedef struct {
    int steps_left, depth;
    uint64_t globals_version;
    /* Where a model has its clock, and a clock its time. */
    Py_ssize_t clock_offset, now_offset;
} State;
typedef struct {
    RUNTIME(AS_FIELD)
    State *state;
} Runtime;

#ifdef IS_THE_RUNTIME
#define AS_DECLARATION(result, name, parameters) static result name parameters;
RUNTIME(AS_DECLARATION)
static State state = {0, 0, 1};
#define AS_ENTRY(result, name, parameters) name,
static const Runtime runtime = {RUNTIME(AS_ENTRY) &state};
#else
static Runtime runtime;
#endif

/* References */

/* Speed trick: a compiler that is told this leaves out the later tests for a bare number. */
QUICK Value not_bare(Value value) {
    ASSUME(!IS_BARE(value));
    return value;
}

QUICK Value own(void *object) {
    Py_INCREF(object);
    ASSUME(object);
    return not_bare((Value)object);
}

/* Speed trick: here and elsewhere, each place makes its own call through a pointer. A processor
 * guesses the target of such a call best if it is always the same. */
QUICK void drop_object(PyObject *object) {
#if PY_VERSION_HEX >= 0x030C0000
    if (_Py_IsImmortal(object)) return;
#endif
    if (rarely(--object->ob_refcnt == 0)) Py_TYPE(object)->tp_dealloc(object);
}

QUICK void release(Value value) {
    if (!IS_BARE(value)) drop_object(OBJECT(value));
}

/* The same where there may be no value. */
QUICK void drop(Value value) {
    if (!IS_BARE(value) && value) drop_object(OBJECT(value));
}

APART void drop_slowly(Value value) { drop(value); }

QUICK Value boxed(Value taken) {
    return not_bare(rarely(IS_BARE(taken)) ? runtime.box(taken) : taken);
}

#define SHARE(variable) (variable = boxed(variable), own(OBJECT(variable)))
#define ASSIGN(variable, taken) do { Value old = variable; variable = taken; drop(old); } while (0)

QUICK Value from_truth(int truth) { return own(truth ? Py_True : Py_False); }

QUICK int truth_of(Value value) {
    if (value == (Value)Py_True) return 1;
    if (value == (Value)Py_False || value == NONE) return 0;
    return runtime.is_true(value);
}

/* Lets signals and other threads through now and then, as the interpreter does. */
QUICK int step(void) { return rarely(--runtime.state->steps_left <= 0) ? runtime.breathe() : 0; }

/* Floats. The runtime has the other quick cases. */

QUICK int float_of(Value value, double *number) {
    if (IS_BARE(value)) return *number = float_in(value), value < FIRST_INT;
    if (!PyFloat_CheckExact(OBJECT(value))) return 0;
    return *number = PyFloat_AS_DOUBLE(OBJECT(value)), 1;
}

QUICK Value sum_of(Value a, Value b, int in_place) {
    double x, y;
    if (float_of(b, &y) && float_of(a, &x) && usually(x + y == x + y)) return bare_float(x + y);
    return runtime.add(a, b, in_place);
}

QUICK Value difference_of(Value a, Value b, int in_place) {
    double x, y;
    if (float_of(b, &y) && float_of(a, &x) && usually(x - y == x - y)) return bare_float(x - y);
    return runtime.subtract(a, b, in_place);
}

/* The sum that is to replace a variable. Python makes a text longer where it stands if nothing else
 * holds it, and a loop that copied it each time would take quadratic time. */
#define IS_TEXT(value) (!IS_BARE(value) && PyUnicode_CheckExact(OBJECT(value)))
#define SUM_FOR(variable, more, in_place) \
    (rarely(IS_TEXT(variable)) && IS_TEXT(more) && variable != more \
         ? (text = variable, variable = own(Py_None), runtime.append_text(text, more)) \
         : sum_of(variable, more, in_place))

/* Names */

/* Where a name is kept, so that the quick cases need not fetch it. */
typedef PyObject *const *Name;
#define SLOT(object, offset) (*(PyObject **)((char *)(object) + (offset)))

QUICK Value attribute_of(Value owner, Name name, SlotSite *site) {
    int is_known = usually(!IS_BARE(owner) && VERSION_OF(OBJECT(owner)) == site->version);
    PyObject *held = is_known ? SLOT(owner, site->offset) : NULL;
    return not_bare(usually(held) ? own(held) : runtime.get_attribute(owner, *name, site));
}

/* Takes the value. With 0 for it, the attribute is deleted. */
QUICK int put_attribute(Value owner, Name name, SlotSite *site, Value taken) {
    if (rarely(!taken || IS_BARE(owner) || VERSION_OF(OBJECT(owner)) != site->version))
        return runtime.set_attribute(owner, *name, site, taken);
    runtime.store(&SLOT(owner, site->offset), taken);
    return 0;
}

QUICK Method method_of(Value taken, Name name, MethodSite *site) {
    if (usually(!IS_BARE(taken) && VERSION_OF(OBJECT(taken)) == site->version)) {
        Method found = {(Value)site->method, taken};
        if (found.callee) return own(OBJECT(found.callee)), found;
        /* It is a function that is kept in a slot, such as a sampler. */
        if (usually(SLOT(taken, site->offset))) {
            found.callee = own(SLOT(taken, site->offset)), found.self = 0;
            return drop_object(OBJECT(taken)), found;
        }
    }
    Method found = runtime.get_method(taken, *name, site);
    ASSUME(!IS_BARE(found.callee) && !IS_BARE(found.self));
    return found;
}

QUICK Value now_of(Value owner, Name name, NowSite *site) {
    if (!IS_BARE(owner) && VERSION_OF(OBJECT(owner)) == site->version) {
        char *clock = (char *)SLOT(owner, runtime.state->clock_offset);
        if (usually(clock != (char *)Py_None))
            return bare_float(*(double *)(clock + runtime.state->now_offset));
    } else if (!IS_BARE(owner) && VERSION_OF(OBJECT(owner)) == site->slot.version) {
        if (usually(SLOT(owner, site->slot.offset))) return own(SLOT(owner, site->slot.offset));
    }
    return runtime.get_now(owner, *name, site);
}

#define GLOBALS(function) (((PyFunctionObject *)(function))->func_globals)
#define BUILTINS(function) (((PyFunctionObject *)(function))->func_builtins)
#define CONSTANT_OF(code, index) \
    ((Value)PyTuple_GET_ITEM(((PyCodeObject *)(code))->co_consts, index))
#define CLOSURE(function, index) \
    ((Value)PyTuple_GET_ITEM(((PyFunctionObject *)(function))->func_closure, index))
#if PY_VERSION_HEX < 0x030C0000
#define GLOBALS_VERSION(function) (((PyDictObject *)GLOBALS(function))->ma_version_tag)
#define GLOBALS_GUARD(function) (((PyDictObject *)BUILTINS(function))->ma_version_tag)
#else
#define GLOBALS_VERSION(function) (runtime.state->globals_version)
#define GLOBALS_GUARD(function) ((uint64_t)GLOBALS(function))
#endif

QUICK Value global_of(PyObject *function, Name name, GlobalSite *site) {
    if (usually(GLOBALS_VERSION(function) == site->version))
        if (usually(GLOBALS_GUARD(function) == site->guard)) return own(site->value);
    return not_bare(runtime.get_global(function, *name, site));
}

APART void replace_content(Value cell, Value taken) {
    PyCell_Set(OBJECT(cell), OBJECT(taken = boxed(taken)));
    drop(taken);
}

/* Calls */

/* As runtime.call, with no keywords. */
QUICK Value call_at(Value callee, Value *arguments, int count, CallSite *site) {
    PyObject *object = OBJECT(boxed(callee));
    PyObject *key = KEY_OF(object);
    int has_self = arguments[0] != 0;
    Entry entry =
        usually(key == site->key) ? site->entry : runtime.entry_for(object, has_self, site);
    Value result = entry(object, arguments + !has_self, count + has_self);
    drop_object(object);
    return result;
}

/* How a twin begins and ends. `arity` is its count of arguments when none needs matching. */
#define ENTER(twin, arity) \
    if (rarely(count != arity || runtime.state->depth >= SHALLOW) && count != MATCHED) \
        return runtime.admit(twin, function, arguments, count);
#define DEEPER (runtime.state->depth++)
#define SHALLOWER (runtime.state->depth--)

/* A module of twins */

typedef struct {
    const char *version;
    const Twin *twins;
    Runtime *runtime;
    PyObject **constants;
    const unsigned char *marshalled;
    Py_ssize_t marshalled_size;
} Contents;

QUICK PyObject *module_of(PyModuleDef *definition, Contents *contents) {
    PyObject *module = PyModule_Create(definition);
    PyObject *capsule = module ? PyCapsule_New(contents, "contents", NULL) : NULL;
    if (!capsule || PyModule_AddObject(module, "contents", capsule) < 0) Py_CLEAR(module);
    return module;
}
