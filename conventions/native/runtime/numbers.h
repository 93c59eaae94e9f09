/* Arithmetic and comparison. Floats and small ints are worked out here, and all else by Python. */

enum { OTHER, INT, FLOAT };
/* Set if there was no memory for a number's object. The hook that was running then fails. */
static int lost_a_number;

#if PY_VERSION_HEX < 0x030C0000
#define IS_SHORT(integer) ((size_t)(Py_SIZE(integer) + 1) <= 2)
#define SHORT_IN(integer) (Py_SIZE(integer) * (Py_ssize_t)((PyLongObject *)(integer))->ob_digit[0])
#define DIGIT_OF(integer) (((PyLongObject *)(integer))->ob_digit[0])
#else
#define IS_SHORT(integer) PyUnstable_Long_IsCompact((PyLongObject *)(integer))
#define SHORT_IN(integer) PyUnstable_Long_CompactValue((PyLongObject *)(integer))
#define DIGIT_OF(integer) (((PyLongObject *)(integer))->long_value.ob_digit[0])
#endif

/* Speed trick, here and below: a quick case calls nothing, and so has no registers to save. */

enum { SMALL_INTS = 257 };
static PyObject *small_ints[SMALL_INTS];
/* A float that nothing holds any longer, kept for the next that is needed. */
static PyObject *spare_float;

APART Value box_anew(Value bare) {
    PyObject *made = bare >= FIRST_INT ? PyLong_FromLong((int32_t)bare)
                                       : PyFloat_FromDouble(float_in(bare));
    if (rarely(!made)) {
        PyErr_Clear();
        lost_a_number = 1;
        return own(Py_None);
    }
    if (bare - FIRST_INT < SMALL_INTS) small_ints[bare - FIRST_INT] = Py_NewRef(made);
    return (Value)made;
}

QUICK Value box_quickly(Value bare) {
    PyObject *made = spare_float;
    if (bare >= FIRST_INT) {
        made = bare - FIRST_INT < SMALL_INTS ? small_ints[bare - FIRST_INT] : NULL;
        return made ? own(made) : 0;
    }
    if (made) spare_float = NULL, ((PyFloatObject *)made)->ob_fval = float_in(bare);
    return (Value)made;
}

static Value box(Value bare) {
    Value made = box_quickly(bare);
    return made ? made : box_anew(bare);
}

QUICK void drop_or_spare(PyObject *object) {
    if (Py_REFCNT(object) == 1 && PyFloat_CheckExact(object) && !spare_float) spare_float = object;
    else drop_object(object);
}

/* An object for a borrowed value, for as long as Python needs one. */
QUICK PyObject *lent(Value value) {
    return OBJECT(IS_BARE(value) ? box(value) : own(OBJECT(value)));
}

QUICK int int_of(Value value, int64_t *number) {
    if (value >= FIRST_INT) *number = (int32_t)value;
    else if (!IS_BARE(value) && PyLong_CheckExact(OBJECT(value)) && IS_SHORT(OBJECT(value)))
        *number = SHORT_IN(OBJECT(value));
    else return 0;
    return 1;
}

/* A 32-bit int is exact as a double, so one path serves both kinds of number. */
QUICK int number_of(Value value, double *number) {
    int64_t whole;
    if (IS_BARE(value) ? value < FIRST_INT : PyFloat_CheckExact(OBJECT(value))) {
        *number = IS_BARE(value) ? float_in(value) : PyFloat_AS_DOUBLE(OBJECT(value));
        return FLOAT;
    }
    if (!int_of(value, &whole)) return OTHER;
    *number = (double)whole;
    return INT;
}

QUICK Value from_int(int64_t number) {
    return usually(number == (int32_t)number) ? BARE_INT(number)
                                              : (Value)PyLong_FromLongLong(number);
}

QUICK Value from_float(double number) {
    return usually(number == number) ? bare_float(number) : (Value)PyFloat_FromDouble(number);
}

APART void store_anew(PyObject **place, Value bare) { store(place, box_anew(bare)); }

/* Puts a taken value where an object is kept. An old number that nobody else can see is reused. */
static inline void store(PyObject **place, Value taken) {
    PyObject *old = *place;
    if (IS_BARE(taken)) {
        if (old && Py_REFCNT(old) == 1) {
            if (taken < FIRST_INT && PyFloat_CheckExact(old)) {
                ((PyFloatObject *)old)->ob_fval = float_in(taken);
                return;
            }
            /* Python has just one object for each int up to 256. */
            if (taken > BARE_INT(256) && taken <= BARE_INT(PyLong_MASK))
                if (PyLong_CheckExact(old) && IS_SHORT(old) && SHORT_IN(old) > 0) {
                    DIGIT_OF(old) = (digit)(uint32_t)taken;
                    return;
                }
        }
        Value made = box_quickly(taken);
        if (!made) {
            store_anew(place, taken);
            return;
        }
        taken = made;
    }
    *place = OBJECT(taken);
    if (old) drop_or_spare(old);
}

static PyObject *power(PyObject *a, PyObject *b) { return PyNumber_Power(a, b, Py_None); }
static PyObject *raise_to(PyObject *a, PyObject *b) { return PyNumber_InPlacePower(a, b, Py_None); }
#define BOTH(name) {PyNumber_##name, PyNumber_InPlace##name}
static const binaryfunc python_operators[][2] = {
    BOTH(Add), BOTH(Subtract), BOTH(Multiply), BOTH(TrueDivide), BOTH(FloorDivide),
    BOTH(Remainder), {power, raise_to}, BOTH(MatrixMultiply), BOTH(Lshift), BOTH(Rshift),
    BOTH(Or), BOTH(Xor), BOTH(And),
};

APART Value by_python(binaryfunc operation, Value a, Value b) {
    PyObject *left = lent(a), *right = lent(b), *result = operation(left, right);
    Py_DECREF(left);
    Py_DECREF(right);
    return (Value)result;
}

QUICK Value arithmetic(Operator operation, Value a, Value b, int in_place) {
    int64_t i, j;
    double x, y, z;
    if (operation != Div && int_of(a, &i) && int_of(b, &j))
        return from_int(operation == Add ? i + j : operation == Sub ? i - j : i * j);
    if (number_of(a, &x) && number_of(b, &y) && (operation != Div || y != 0)) {
        z = operation == Add ? x + y : operation == Sub ? x - y : operation == Mult ? x * y : x / y;
        /* The bits of a NaN depend on the order in which a compiler takes the operands. */
        if (usually(z == z)) return bare_float(z);
    }
    return by_python(python_operators[operation][in_place], a, b);
}

static Value add(Value a, Value b, int in_place) { return arithmetic(Add, a, b, in_place); }
static Value subtract(Value a, Value b, int in_place) { return arithmetic(Sub, a, b, in_place); }

static Value binary(Operator operation, Value a, Value b, int in_place) {
    int64_t i, j;
    if (operation == Mult) return arithmetic(Mult, a, b, in_place);
    if (operation == Div) return arithmetic(Div, a, b, in_place);
    /* C and Python round a quotient the same way only if it is not negative. */
    if ((operation == FloorDiv || operation == Mod) && int_of(a, &i) && int_of(b, &j))
        if (i >= 0 && j > 0) return BARE_INT(operation == Mod ? i % j : i / j);
    return by_python(python_operators[operation][in_place], a, b);
}

static Value unary(Operator operation, Value a) {
    double x;
    int kind = operation == USub ? number_of(a, &x) : OTHER;
    PyObject *operand, *result;
    if (kind == INT) return from_int(-(int64_t)x);
    if (kind == FLOAT && x == x) return bare_float(-x);
    operand = lent(a);
    result = operation == USub   ? PyNumber_Negative(operand)
             : operation == UAdd ? PyNumber_Positive(operand)
                                 : PyNumber_Invert(operand);
    Py_DECREF(operand);
    return (Value)result;
}

/* Whether the comparison holds, or -1 if only Python can tell. */
QUICK int compare_quickly(int test, Value a, Value b) {
    /* For Py_LT to Py_GE, a bit each for the outcomes less, equal, greater and unordered. */
    static const int true_of[] = {1, 1 | 2, 2, 1 | 4 | 8, 4, 2 | 4};
    double x, y;
    if (number_of(a, &x) && number_of(b, &y))
        return (true_of[test] & ((x < y) | (x == y) << 1 | (x > y) << 2 | (x != x || y != y) << 3))
               != 0;
    if (IS_BARE(a) || IS_BARE(b) || (test != Py_EQ && test != Py_NE)) return -1;
    if (PyUnicode_CheckExact(OBJECT(a)) && PyUnicode_CheckExact(OBJECT(b))) {
        if (a == b) return test == Py_EQ;
        if (PyUnicode_CHECK_INTERNED(OBJECT(a)) && PyUnicode_CHECK_INTERNED(OBJECT(b)))
            return test == Py_NE;
    }
    /* As in `number == self.limit`, where there is no limit. */
    if (b == NONE && number_of(a, &x)) return test == Py_NE;
    return -1;
}

APART Value compare_by_python(int test, Value a, Value b) {
    PyObject *left = lent(a), *right = lent(b), *result = PyObject_RichCompare(left, right, test);
    Py_DECREF(left);
    Py_DECREF(right);
    return (Value)result;
}

static Value compare(int test, Value a, Value b) {
    int truth = compare_quickly(test, a, b);
    return truth >= 0 ? from_truth(truth) : compare_by_python(test, a, b);
}

APART int holds(int test, Value a, Value b) {
    Value result;
    int truth = compare_quickly(test, a, b);
    if (usually(truth >= 0)) return truth;
    if (!(result = compare_by_python(test, a, b))) return -1;
    truth = truth_of(result);
    drop(result);
    return truth;
}

#define TEST(test, sign) \
    static int is_##test(Value a, Value b) { \
        double x, y; \
        int64_t i, j; \
        if (float_of(a, &x)) { \
            if (float_of(b, &y)) return x sign y; \
        } else if (int_of(a, &i)) { \
            if (int_of(b, &j)) return i sign j; \
        } else if (a == b && (test == Py_EQ || test == Py_NE) \
                   && PyUnicode_CheckExact(OBJECT(a))) { \
            return test == Py_EQ; \
        } \
        return holds(test, a, b); \
    }
TEST(Py_LT, <) TEST(Py_LE, <=) TEST(Py_EQ, ==) TEST(Py_NE, !=) TEST(Py_GT, >) TEST(Py_GE, >=)
