/* Everything that depends on the compiler or the processor. Each vector path has a portable fallback
   with bit-identical results; FASTNGRAM_PORTABLE=1 in the environment selects the fallbacks. The lookup
   kernels are compiled twice, with and without AVX2, and base/processor.py chooses between them. */
#ifndef FASTNGRAM_MACHINE_H
#define FASTNGRAM_MACHINE_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "fastngram needs a little-endian machine"
#endif

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define FNG_X86 1
#include <immintrin.h>
#elif defined(__aarch64__) || defined(_M_ARM64)
#define FNG_NEON 1
#include <arm_neon.h>
#endif

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
#define FNG_INLINE static __forceinline
#define FNG_OUT_OF_LINE static __declspec(noinline)
#ifdef FNG_X86
#define fng_prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#else
#define fng_prefetch(address) __prefetch(address)
#endif
FNG_INLINE int fng_lowest_bit(uint64_t bits) {
    unsigned long index;
    _BitScanForward64(&index, bits);
    return (int)index;
}
FNG_INLINE int fng_highest_bit(uint64_t bits) {
    unsigned long index;
    _BitScanReverse64(&index, bits);
    return (int)index;
}
#else
#define FNG_INLINE static inline __attribute__((always_inline))
#define FNG_OUT_OF_LINE static __attribute__((noinline, unused))
/* Without the empty statement, gcc sees no effect in a function that only prefetches, and drops it. */
FNG_INLINE void fng_prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");
}
#define fng_lowest_bit(bits) __builtin_ctzll(bits)
#define fng_highest_bit(bits) (63 - __builtin_clzll(bits))
#if defined(FNG_X86) && !defined(_MSC_VER)
#define FNG_TARGET_AVX2 __attribute__((target("avx2")))
#endif
#endif

FNG_INLINE uint64_t fng_load64(const uint8_t *bytes) {
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

FNG_INLINE uint32_t fng_load32(const uint8_t *bytes) {
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

/* Returns the high 64 bits of a product. */
FNG_INLINE uint64_t fng_multiply_high(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    return (uint64_t)((unsigned __int128)a * b >> 64);
#else
    return __umulh(a, b);
#endif
}

/* Says whether the processor and the system allow AVX2, and the BMI instructions that came with it. */
static inline int fng_has_avx2(void) {
#if defined(FNG_TARGET_AVX2)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
#elif defined(FNG_X86) && defined(_MSC_VER) && !defined(__clang__)
    int basic[4], extended[4], wanted = 1 << 3 | 1 << 5 | 1 << 8;
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    return (basic[2] >> 27 & 1) && (_xgetbv(0) & 6) == 6 && (extended[1] & wanted) == wanted;
#else
    return 0;
#endif
}

static int fng_use_vectors, fng_use_avx2; /* "vectors" are SSE2 or NEON, which need no run-time check */
static uint32_t fng_bit_places[256][8]; /* for each 8-bit mask: the positions of its set bits, */
static uint8_t fng_bit_counts[256];     /* and how many there are */
#ifdef FNG_NEON
static uint8_t fng_lane_bytes[16][16];  /* for each 4-bit mask: the bytes of the 32-bit lanes it selects */
#endif

/* A module that uses anything below calls this once, on import. It returns whether AVX2 is to be used. */
static inline int fng_choose_paths(void) {
    const char *portable = getenv("FASTNGRAM_PORTABLE");
    fng_use_vectors = !(portable && portable[0] == '1');
    fng_use_avx2 = fng_use_vectors && fng_has_avx2();
    for (unsigned mask = 0; mask < 256; mask++) {
        uint8_t count = 0;
        for (unsigned bit = 0; bit < 8; bit++)
            if (mask >> bit & 1) fng_bit_places[mask][count++] = bit;
        fng_bit_counts[mask] = count;
    }
#ifdef FNG_NEON
    for (unsigned mask = 0; mask < 16; mask++)
        for (unsigned byte = 0; byte < 16; byte++)
            fng_lane_bytes[mask][byte] = (uint8_t)(4 * fng_bit_places[mask][byte / 4] + byte % 4);
#endif
    return fng_use_avx2;
}

#ifdef FNG_NEON

/* Returns a bit for each of 64 comparisons. NEON has no instruction for that, hence the pairwise adds. */
FNG_INLINE uint64_t fng_bits_of(uint8x16_t a, uint8x16_t b, uint8x16_t c, uint8x16_t d) {
    const uint8x16_t bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201u));
    uint8x16_t low = vpaddq_u8(vandq_u8(a, bits), vandq_u8(b, bits));
    uint8x16_t high = vpaddq_u8(vandq_u8(c, bits), vandq_u8(d, bits));
    uint8x16_t sums = vpaddq_u8(low, high);
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
}

/* Returns four bits for each of 16 comparisons. */
FNG_INLINE uint64_t fng_nibbles_of(uint8x16_t compared) {
    return vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16(vreinterpretq_u16_u8(compared), 4)), 0);
}

FNG_INLINE uint8x16_t fng_spaces_in(const uint8_t *bytes) {
    uint8x16_t chunk = vld1q_u8(bytes);
    uint8x16_t control = vcltq_u8(vsubq_u8(chunk, vdupq_n_u8(9)), vdupq_n_u8(5));
    return vorrq_u8(control, vceqq_u8(chunk, vdupq_n_u8(' ')));
}

FNG_INLINE uint8x16_t fng_equal_in(const uint8_t *a, const uint8_t *b) { return vceqq_u8(vld1q_u8(a), vld1q_u8(b)); }

#endif

/* Returns a 64-bit mask whose bit i says whether bytes[i] is ASCII white space (9 to 13, or 32). */
FNG_OUT_OF_LINE uint64_t fng_space_mask_portable(const uint8_t *bytes) {
    const uint64_t ones = 0x0101010101010101u, high = ones * 0x80;
    uint64_t mask = 0;
    for (int i = 0; i < 64; i += 8) {
        /* With its top bit cleared, adding 128 - n to a byte sets that bit if the byte is n or more. */
        uint64_t chunk = fng_load64(bytes + i), low = chunk & ~high;
        uint64_t control = (low + ones * (128 - 9)) & ~(low + ones * (128 - 14));
        uint64_t blank = ~((low ^ ones * ' ') + ones * 127);
        uint64_t space = (control | blank) & ~chunk & high;
        mask |= ((space >> 7) * 0x0102040810204080u >> 56) << i;
    }
    return mask;
}

FNG_INLINE uint64_t fng_space_mask(const uint8_t *bytes) {
#if defined(__AVX2__)
    /* A byte is white space if it equals this table's entry for its low four bits. */
    const __m256i spaces = _mm256_broadcastsi128_si256(_mm_setr_epi8(32, 0, 0, 0, 0, 0, 0, 0, 0, 9, 10, 11, 12, 13, 0, 0));
    __m256i low = _mm256_loadu_si256((const __m256i *)bytes), high = _mm256_loadu_si256((const __m256i *)bytes + 1);
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_shuffle_epi8(spaces, low), low))
           | (uint64_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_shuffle_epi8(spaces, high), high)) << 32;
#elif defined(FNG_X86)
    if (fng_use_vectors) {
        uint64_t mask = 0;
        for (int i = 0; i < 64; i += 16) {
            __m128i chunk = _mm_loadu_si128((const __m128i *)(bytes + i));
            __m128i control = _mm_cmplt_epi8(_mm_add_epi8(chunk, _mm_set1_epi8(119)), _mm_set1_epi8(-123));
            __m128i space = _mm_or_si128(control, _mm_cmpeq_epi8(chunk, _mm_set1_epi8(' ')));
            mask |= (uint64_t)_mm_movemask_epi8(space) << i;
        }
        return mask;
    }
#elif defined(FNG_NEON)
    if (fng_use_vectors)
        return fng_bits_of(fng_spaces_in(bytes), fng_spaces_in(bytes + 16), fng_spaces_in(bytes + 32), fng_spaces_in(bytes + 48));
#endif
    return fng_space_mask_portable(bytes);
}

FNG_INLINE unsigned fng_count_eight(unsigned mask) { return fng_bit_counts[mask]; }

/* Writes first + i to `out` for each set bit i of an 8-bit mask. Eight numbers are stored, whatever the mask. */
FNG_INLINE void fng_list_eight(uint32_t *out, unsigned mask, uint32_t first) {
    uint32_t places[8];
    for (int i = 0; i < 8; i++) places[i] = fng_bit_places[mask][i] + first;
    memcpy(out, places, sizeof places);
}

/* Returns a number in which the top bit of a byte is set if that byte is not zero, and no other bit. */
FNG_INLINE uint64_t fng_nonzero_bytes(uint64_t bytes) {
    const uint64_t low = 0x7F7F7F7F7F7F7F7Fu;
    return (((bytes & low) + low) | bytes) & ~low;
}

/* Returns a 64-bit mask whose bit i says whether a[i] and b[i] differ. */
FNG_INLINE uint64_t fng_difference_mask(const uint8_t *a, const uint8_t *b) {
    uint64_t mask = 0;
#if defined(__AVX2__)
    for (int i = 0; i < 64; i += 32) {
        __m256i equal = _mm256_cmpeq_epi8(_mm256_loadu_si256((const __m256i *)(a + i)), _mm256_loadu_si256((const __m256i *)(b + i)));
        mask |= (uint64_t)~(uint32_t)_mm256_movemask_epi8(equal) << i;
    }
#else
#ifdef FNG_NEON
    if (fng_use_vectors)
        return ~fng_bits_of(fng_equal_in(a, b), fng_equal_in(a + 16, b + 16), fng_equal_in(a + 32, b + 32), fng_equal_in(a + 48, b + 48));
#endif
    for (int i = 0; i < 64; i += 8)
        mask |= ((fng_nonzero_bytes(fng_load64(a + i) ^ fng_load64(b + i)) >> 7) * 0x0102040810204080u >> 56) << i;
#endif
    return mask;
}

/* Returns the index of the first of 16 bytes that equals a, b or c, or 16 if none does. */
FNG_INLINE unsigned fng_find_any(const uint8_t *bytes, uint8_t a, uint8_t b, uint8_t c) {
    const uint64_t ones = 0x0101010101010101u;
#ifdef FNG_X86
    if (fng_use_vectors) {
        __m128i chunk = _mm_loadu_si128((const __m128i *)bytes);
        __m128i found = _mm_or_si128(_mm_cmpeq_epi8(chunk, _mm_set1_epi8((char)a)), _mm_cmpeq_epi8(chunk, _mm_set1_epi8((char)b)));
        found = _mm_or_si128(found, _mm_cmpeq_epi8(chunk, _mm_set1_epi8((char)c)));
        return (unsigned)fng_lowest_bit((unsigned)_mm_movemask_epi8(found) | 1u << 16);
    }
#elif defined(FNG_NEON)
    if (fng_use_vectors) {
        uint8x16_t chunk = vld1q_u8(bytes);
        uint8x16_t found = vorrq_u8(vceqq_u8(chunk, vdupq_n_u8(a)), vceqq_u8(chunk, vdupq_n_u8(b)));
        uint64_t nibbles = fng_nibbles_of(vorrq_u8(found, vceqq_u8(chunk, vdupq_n_u8(c))));
        return nibbles ? (unsigned)fng_lowest_bit(nibbles) / 4 : 16;
    }
#endif
    for (unsigned i = 0; i < 16; i += 8) {
        uint64_t chunk = fng_load64(bytes + i);
        uint64_t others = fng_nonzero_bytes(chunk ^ ones * a) & fng_nonzero_bytes(chunk ^ ones * b) & fng_nonzero_bytes(chunk ^ ones * c);
        if (others != ones * 0x80) return i + (unsigned)fng_lowest_bit(~others & ones * 0x80) / 8;
    }
    return 16;
}

FNG_INLINE int fng_count_bits(uint64_t bits) {
#ifdef __AVX2__
    return (int)_mm_popcnt_u64(bits);
#else
#ifdef FNG_NEON
    if (fng_use_vectors) return vaddv_u8(vcnt_u8(vcreate_u8(bits)));
#endif
    bits -= bits >> 1 & 0x5555555555555555u;
    bits = (bits & 0x3333333333333333u) + (bits >> 2 & 0x3333333333333333u);
    return (int)(((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0Fu) * 0x0101010101010101u >> 56);
#endif
}

/* Returns the position of the set bit that has n set bits below it. That bit must exist. */
FNG_INLINE int fng_nth_bit(uint64_t bits, int n) {
#ifdef __AVX2__
    return fng_lowest_bit(_pdep_u64((uint64_t)1 << n, bits));
#else
    while (n--) bits &= bits - 1;
    return fng_lowest_bit(bits);
#endif
}

#ifdef __AVX2__

/* Returns the index of the first of 16 bytes that equals `wanted`, or 15 if none before that does. */
FNG_INLINE unsigned fng_find_byte(const uint8_t *bytes, uint8_t wanted) {
    __m128i equal = _mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)bytes), _mm_set1_epi8((char)wanted));
    return _tzcnt_u32((unsigned)_mm_movemask_epi8(equal) | 1u << 15);
}

/* Returns the mask whose bit i is flags[i], for eight flags that are each 0 or 1. */
FNG_INLINE unsigned fng_mask_eight(const uint32_t *flags) {
    __m256i signs = _mm256_slli_epi32(_mm256_loadu_si256((const __m256i *)flags), 31);
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(signs));
}

/* Copies in[i] for each set bit i of an 8-bit mask, packed, to `out`. Eight numbers are stored,
   whatever the mask. `out` may equal `in`, or lie before it. */
FNG_INLINE void fng_keep_eight(uint32_t *out, const uint32_t *in, unsigned mask) {
    __m256i places = _mm256_loadu_si256((const __m256i *)fng_bit_places[mask]);
    _mm256_storeu_si256((__m256i *)out, _mm256_permutevar8x32_epi32(_mm256_loadu_si256((const __m256i *)in), places));
}

#else

/* Returns a number in which the top bit of the first zero byte is set, and no bit before it. */
FNG_INLINE uint64_t fng_zero_bytes(uint64_t bytes) {
    return (bytes - 0x0101010101010101u) & ~bytes & 0x8080808080808080u;
}

FNG_INLINE unsigned fng_find_byte(const uint8_t *bytes, uint8_t wanted) {
#ifdef FNG_NEON
    if (fng_use_vectors)
        return (unsigned)fng_lowest_bit(fng_nibbles_of(vceqq_u8(vld1q_u8(bytes), vdupq_n_u8(wanted))) | (uint64_t)1 << 63) / 4;
#endif
    uint64_t repeated = wanted * 0x0101010101010101u, last = (uint64_t)1 << 63;
    uint64_t low = fng_zero_bytes(fng_load64(bytes) ^ repeated), high = fng_zero_bytes(fng_load64(bytes + 8) ^ repeated);
    unsigned beyond_low = (unsigned)(fng_lowest_bit(high | last) / 8 + 1) & -(unsigned)(low == 0);
    return (unsigned)fng_lowest_bit(low | last) / 8 + beyond_low;
}

FNG_INLINE unsigned fng_mask_eight(const uint32_t *flags) {
#ifdef FNG_NEON
    if (fng_use_vectors) {
        static const int16_t places[8] = {0, 1, 2, 3, 4, 5, 6, 7};
        uint16x8_t narrow = vuzp1q_u16(vreinterpretq_u16_u32(vld1q_u32(flags)), vreinterpretq_u16_u32(vld1q_u32(flags + 4)));
        return vaddvq_u16(vshlq_u16(narrow, vld1q_s16(places)));
    }
#endif
    unsigned mask = 0;
    for (int i = 0; i < 8; i++) mask |= flags[i] << i;
    return mask;
}

FNG_INLINE void fng_keep_eight(uint32_t *out, const uint32_t *in, unsigned mask) {
#ifdef FNG_NEON
    if (fng_use_vectors) {
        uint8x16_t low = vqtbl1q_u8(vld1q_u8((const uint8_t *)in), vld1q_u8(fng_lane_bytes[mask & 15]));
        uint8x16_t high = vqtbl1q_u8(vld1q_u8((const uint8_t *)(in + 4)), vld1q_u8(fng_lane_bytes[mask >> 4]));
        vst1q_u32(out, vreinterpretq_u32_u8(low));
        vst1q_u32(out + fng_bit_counts[mask & 15], vreinterpretq_u32_u8(high));
        return;
    }
#endif
    for (int i = 0; i < 8; i++) out[i] = in[fng_bit_places[mask][i]];
}

#endif

/* Returns a dot product. `size` must be a multiple of 16. The 16 running sums fix the order of the additions,
   whatever the width of the vectors that the compiler puts them in. */
FNG_INLINE double fng_dot_portable(const double *a, const double *b, size_t size) {
    double sums[16] = {0}, total = 0;
    for (size_t i = 0; i < size; i += 16)
        for (int lane = 0; lane < 16; lane++) sums[lane] += a[i + lane] * b[i + lane];
    for (int lane = 0; lane < 16; lane++) total += sums[lane];
    return total;
}

#ifdef FNG_TARGET_AVX2
FNG_TARGET_AVX2 static inline double fng_dot_avx2(const double *a, const double *b, size_t size) {
    return fng_dot_portable(a, b, size);
}
#define fng_dot(a, b, size) (fng_use_avx2 ? fng_dot_avx2(a, b, size) : fng_dot_portable(a, b, size))
#else
#define fng_dot fng_dot_portable
#endif

#endif
