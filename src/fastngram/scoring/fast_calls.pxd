# Methods that take their arguments as a C array (METH_FASTCALL).
#
# Under the stable ABI of Python 3.11, Cython's methods get a new tuple of arguments for every call. A method
# that is called for every word can have a shortcut: a C function that serves calls by position, and passes
# any other call on to the ordinary method.

from cpython.object cimport PyObject
from libc.string cimport memcpy

from fastngram.base.growing cimport allocate


cdef extern from "Python.h":
    ctypedef void* PyCFunction
    ctypedef struct PyTypeObject
    ctypedef struct PyMethodDef:
        const char* ml_name
        PyCFunction ml_meth
        int ml_flags
        const char* ml_doc

    enum:
        METH_FASTCALL
        METH_KEYWORDS

    object PyDescr_NewMethod(PyTypeObject* cls, PyMethodDef* definition)

# `names` is NULL, or a tuple of the keywords whose values follow the `count` positional arguments.
ctypedef object (*Shortcut)(object self, PyObject** arguments, Py_ssize_t count, PyObject* names)


cdef inline const char* lasting_copy(str text) except NULL:
    """Return a C string that is never freed."""
    cdef bytes encoded = text.encode()
    return <const char*>memcpy(allocate(len(encoded) + 1), <const char*>encoded, len(encoded) + 1)


cdef inline int add_shortcut(cls, method, Shortcut shortcut) except -1:
    """Override a compiled method in a Python subclass by its shortcut, with the same signature and docstring.

    The method's definition is never freed, because Python keeps no reference to it that could be counted.
    """
    if not isinstance(cls, type) or not issubclass(cls, method.__objclass__):
        raise TypeError(f"expected a subclass of {method.__objclass__.__name__}")
    cdef PyMethodDef* definition = <PyMethodDef*>allocate(sizeof(PyMethodDef))
    definition.ml_name = lasting_copy(method.__name__)
    definition.ml_meth = <PyCFunction><void*>shortcut
    definition.ml_flags = METH_FASTCALL | METH_KEYWORDS
    definition.ml_doc = lasting_copy(f"{method.__name__}{method.__text_signature__}\n--\n\n{method.__doc__}")
    setattr(cls, method.__name__, PyDescr_NewMethod(<PyTypeObject*>cls, definition))
    return 0


cdef inline object call_method(method, self, PyObject** arguments, Py_ssize_t count, PyObject* names):
    """Return the result of the ordinary method for the arguments that its shortcut was given."""
    cdef Py_ssize_t i
    positional = [<object>arguments[i] for i in range(count)]
    keywords = {}
    if names != NULL:
        keywords = {name: <object>arguments[count + i] for i, name in enumerate(<tuple>names)}
    return method(self, *positional, **keywords)
