# What records.py uses of Python's C interface.
from cpython.object cimport PyObject

cdef extern from "Python.h":
    ctypedef object (*vectorcallfunc)(object, PyObject**, size_t, PyObject*)
    ctypedef struct Class "PyTypeObject":
        vectorcallfunc tp_vectorcall

    Py_ssize_t PyVectorcall_NARGS(size_t)
    object PyInstanceMethod_New(object)
    object generic_alloc "PyType_GenericAlloc"(Class*, Py_ssize_t)
