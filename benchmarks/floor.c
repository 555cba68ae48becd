/* The least that a lookup can cost: independent, prefetched reads from a large array. */
#include <stdint.h>

uint64_t read_all(const uint64_t *array, const int64_t *places, int64_t count) {
    uint64_t sum = 0;
    for (int64_t i = 0; i + 24 < count; i++) {
        __builtin_prefetch(array + places[i + 24]);
        sum += array[places[i]];
    }
    return sum;
}
