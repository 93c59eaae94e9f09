/* attrs.evolve, with which models change a job. As Python it takes longer than serving the job. */

enum { FIELDS, CLASS_OF, IS_IN_INIT, FIELD_NAME, ALIAS };
/* The names above, in that order. */
static PyObject *evolve_names;
#define EVOLVE_NAME(which) (&PyTuple_GET_ITEM(evolve_names, which))

/* The fields of an object of a plain attrs class, or NULL. */
QUICK PyObject *fields_of(Value object) {
    PyTypeObject *type = IS_BARE(object) ? NULL : Py_TYPE(OBJECT(object));
    if (!type || !Py_IS_TYPE(type, &PyType_Type)) return NULL;
    if (attribute_named(OBJECT(object), *EVOLVE_NAME(CLASS_OF))->where != GETTER) return NULL;
    PyObject *fields = _PyType_Lookup(type, *EVOLVE_NAME(FIELDS));
    return fields && PyTuple_Check(fields) ? fields : NULL;
}

/* One part of a field's description, borrowed, or NULL if it is not kept in a slot. */
QUICK PyObject *part_of(PyObject *field, int which) {
    Attribute *attribute = attribute_named(field, *EVOLVE_NAME(which));
    return attribute->where == IN_SLOT ? SLOT(field, attribute->offset) : NULL;
}

/* Calls the object's class with the changes, and with each other field as the object has it. */
static Value evolve(Value *given, PyObject *changed) {
    PyObject *fields = fields_of(given[0]), *kept[MOST_PARAMETERS];
    Value keywords[MOST_PARAMETERS], arguments[MOST_PARAMETERS + 1] = {0}, names, result = 0;
    int index, place, changes = (int)Py_SIZE(changed), count = changes;
    if (!fields || Py_SIZE(fields) + changes > MOST_PARAMETERS) return DECLINED;
    for (index = 0; index < changes; index++)
        keywords[index] = (Value)PyTuple_GET_ITEM(changed, index);
    for (index = 0; index < Py_SIZE(fields); index++) {
        PyObject *field = PyTuple_GET_ITEM(fields, index), *is_in_init = part_of(field, IS_IN_INIT);
        PyObject *alias = part_of(field, ALIAS);
        if (is_in_init == Py_False) continue;
        if (is_in_init != Py_True || !alias || !(kept[count] = part_of(field, FIELD_NAME)))
            return DECLINED;
        if (!PyUnicode_CheckExact(alias)) return DECLINED;
        for (place = 0; place < count && !is_same_name(OBJECT(keywords[place]), alias);) place++;
        if (place == count) keywords[count++] = (Value)alias;
    }
    /* Reading a field may run any code, which might let these go. */
    Value type = own(Py_TYPE(OBJECT(given[0]))), held = own(fields);
    for (index = 0; index < count; index++) Py_INCREF(OBJECT(keywords[index]));
    names = make_tuple(keywords, count);
    for (index = 0; index < changes; index++) arguments[index + 1] = given[index + 1];
    for (; names && index < count; index++)
        if (!(arguments[index + 1] = (Value)PyObject_GetAttr(OBJECT(given[0]), kept[index]))) break;
    if (names && index == count)
        result = call_object(OBJECT(type), arguments + 1, 0, OBJECT(names), 1);
    else drop_all(arguments + 1, index);
    Value used[] = {names, held, type, given[0]};
    drop_all(used, 4);
    return result;
}
