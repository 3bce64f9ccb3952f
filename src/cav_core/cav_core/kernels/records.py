"""Makes named tuples without running Python code. A step makes about a hundred.

A call of such a class goes through a ``__new__`` that is written in Python. From Python 3.9 on, a class can have a C
function in its slot ``tp_vectorcall`` instead, which subclasses do not inherit.
"""

import cython
from cython.cimports.cpython.object import PyObject
from cython.cimports.cpython.ref import Py_INCREF
from cython.cimports.cpython.tuple import PyTuple_SET_ITEM


def speed_up(*classes: type) -> None:
    """From now on, make the instances of these named tuples here."""
    for each in classes:
        cython.cast(cython.pointer[Class], each).tp_vectorcall = cython.cast(vectorcallfunc, make)
        each._replace = PyInstanceMethod_New(replaced)


@cython.cfunc
def make(
    cls: object,
    arguments: cython.pointer[cython.pointer[PyObject]],
    flagged_count: cython.size_t,
    keywords: cython.pointer[PyObject],
) -> object:
    """``arguments`` has the positional ones, and then one for each name in the tuple ``keywords``."""
    count: cython.Py_ssize_t = PyVectorcall_NARGS(flagged_count)
    fields: tuple = cls._fields
    names: tuple = cython.cast(tuple, keywords) if keywords else ()
    record = _empty(cls, len(fields))
    used: cython.Py_ssize_t = 0
    for index in range(len(fields)):
        position: cython.Py_ssize_t = index
        if index >= count:
            position = _position(names, fields[index])
            position += count if position >= 0 else 0
        if position >= 0:
            value = cython.cast(object, arguments[position])
            used += 1
        elif fields[index] in cls._field_defaults:
            value = cls._field_defaults[fields[index]]
        else:
            used = -1
            break
        Py_INCREF(value)
        PyTuple_SET_ITEM(record, index, value)
    if used == count + len(names):
        return record
    # Python's own way deals with whatever else, and words the errors.
    given = [cython.cast(object, arguments[index]) for index in range(count + len(names))]
    return cls.__new__(cls, *given[:count], **dict(zip(names, given[count:], strict=True)))


def replaced(record: object, /, **changes: object) -> object:
    """As ``_replace``."""
    fields: tuple = record._fields
    new = _empty(type(record), len(fields))
    used: cython.Py_ssize_t = 0
    for index in range(len(fields)):
        value = changes.get(fields[index], _UNCHANGED)
        if value is _UNCHANGED:
            value = cython.cast(tuple, record)[index]
        else:
            used += 1
        Py_INCREF(value)
        PyTuple_SET_ITEM(new, index, value)
    if used < len(changes):
        raise ValueError(f"Got unexpected field names: {[name for name in changes if name not in fields]}")
    return new


_UNCHANGED = cython.declare(object, object())


@cython.cfunc
def _empty(cls: object, size: cython.Py_ssize_t) -> object:
    return generic_alloc(cython.cast(cython.pointer[Class], cls), size)


@cython.cfunc
def _position(names: tuple, field: object) -> cython.Py_ssize_t:
    """-1 if it is not among them. Python interns the names in source code, and any others take Python's own way."""
    for position in range(len(names)):
        if names[position] is field:
            return position
    return -1
