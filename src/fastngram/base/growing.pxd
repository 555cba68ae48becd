# Allocation and growable arrays for kernels that run without the GIL. The caller must free the memory.

from libc.stdlib cimport malloc, realloc
from libc.string cimport memset


cdef struct Growing:  # an array of structs that can be appended to
    char* items
    size_t size
    size_t capacity


cdef inline void* checked(void* memory) except NULL nogil:
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


cdef inline void* allocate(size_t size) except NULL nogil:
    return checked(malloc(max(size, <size_t>1)))


cdef inline int reserve(Growing* array, size_t size, size_t item_bytes) except -1 nogil:
    """Grow the capacity to at least `size` items, zeroing the new space. The items may move in memory."""
    cdef size_t capacity = size + size // 2 + 16
    if size > array.capacity:
        array.items = <char*>checked(realloc(array.items, capacity * item_bytes))
        memset(array.items + array.capacity * item_bytes, 0, (capacity - array.capacity) * item_bytes)
        array.capacity = capacity
    return 0


cdef inline void* append(Growing* array, size_t item_bytes) except NULL nogil:
    """Add an item at the end, and return its address."""
    reserve(array, array.size + 1, item_bytes)
    array.size += 1
    return array.items + (array.size - 1) * item_bytes


cdef inline int require_below(size_t size, size_t limit) except -1 nogil:
    if size > limit:
        with gil:
            raise OverflowError
    return 0
