// Arithmetic on tables with an entry per time difference, padded to a width that the compiler can vectorise.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "wide_vectors.hpp"

#define INLINE inline __attribute__((always_inline))
#define INLINE_LAMBDA __attribute__((always_inline))

constexpr int kMaxPeriod = 320;
constexpr float kForbidden = 1e30f;
// Soft minima see this many temperatures above a table's minimum; products of two such powers of 2 fit a double.
constexpr float kRange = 1000, kTop = kRange / 2;

inline int padded_width(int period) {
    for (int width : {16, 32, 64, 128})
        if (period <= width) return width;
    return kMaxPeriod;
}

// What the kernels know at compile time: the entries of a padded table, and the bytes of a vector register.
template <int Width, int Bytes>
struct Layout {
    static constexpr int width = Width, bytes = Bytes, lanes = Bytes / sizeof(float);
    typedef float Floats __attribute__((vector_size(Bytes)));
    typedef double Doubles __attribute__((vector_size(Bytes)));
};

template <int Bytes, class Function>
INLINE auto with_width(int width, Function function) {
    if (width == 16) return function(Layout<16, Bytes>());
    if (width == 32) return function(Layout<32, Bytes>());
    if (width == 64) return function(Layout<64, Bytes>());
    if (width == 128) return function(Layout<128, Bytes>());
    return function(Layout<kMaxPeriod, Bytes>());
}

#ifdef WIDE_VECTORS
template <class Function>
__attribute__((target("avx2,fma"))) auto with_avx2(int width, Function function) {
    return with_width<32>(width, function);
}

template <class Function>
__attribute__((target("avx512f,avx512dq,fma"))) auto with_avx512(int width, Function function) {
    return with_width<64>(width, function);
}
#endif

// Calls the function, which must be inlined, with its `Layout` and compiled for the processor's vectors.
template <class Function>
auto with_layout(int width, Function function) {
#ifdef WIDE_VECTORS
    static const bool has_avx512 = instruction_set() == "avx512", has_avx2 = instruction_set() == "avx2";
    if (has_avx512) return with_avx512(width, function);
    if (has_avx2) return with_avx2(width, function);
#endif
    return with_width<16>(width, function);
}

template <class To, class From>
INLINE To same_bits(From from) {
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

template <class Vector>
INLINE Vector load(const void* from) {
    Vector vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

template <class Vector>
INLINE void store(Vector vector, void* to) { std::memcpy(to, &vector, sizeof vector); }

template <class T>
INLINE T lesser(T a, T b) { return a < b ? a : b; }

template <class T>
INLINE T greater(T a, T b) { return a > b ? a : b; }

// To 4 digits, for x within 1000 of 0. It is 0 for -1023.
INLINE double power_of_two(float x) {
    const int32_t whole = static_cast<int32_t>(x + 1023);
    const float part = x - static_cast<float>(whole - 1023);
    const float mantissa = part * (0.6951786f * 0x1p20f + part * (0.2262697f * 0x1p20f + part * (0.0785517f * 0x1p20f)));
    const uint32_t high = (whole << 20) + static_cast<int32_t>(mantissa);
    return same_bits<double>(static_cast<uint64_t>(high) << 32);
}

// To within 0.001.
INLINE float logarithm(double x) {
    const auto high = static_cast<int32_t>(same_bits<uint64_t>(x) >> 32);
    const float part = static_cast<float>(high & 0xfffff) * 0x1p-20f;
    return static_cast<float>((high >> 20) - 1023) + part * (1.4228637f + part * (-0.5820850f + part * 0.1592213f));
}

// To 4 digits, for x within 126 of 0.
INLINE float small_power_of_two(float x) {
    const int32_t whole = static_cast<int32_t>(x + 127);
    const float part = x - static_cast<float>(whole - 127);
    return same_bits<float>(whole << 23) * (1 + part * (0.6951786f + part * (0.2262697f + part * 0.0785517f)));
}

// Halves the lanes in turn, since a running minimum or sum of floats would not be vectorised.
template <int Count, bool Least>
INLINE float fold(const float* table) {
    if constexpr (Count == 1) {
        return table[0];
    } else {
        constexpr int kept = Count > 16 ? 16 : Count / 2;
        float lanes[kept];
#pragma GCC unroll 1
        for (int d = 0; d < kept; ++d) {
            lanes[d] = table[d];
#pragma GCC unroll 32
            for (int at = kept; at < Count; at += kept)
                lanes[d] = Least ? lesser(lanes[d], table[at + d]) : lanes[d] + table[at + d];
        }
        return fold<kept, Least>(lanes);
    }
}

template <int Width>
INLINE float least(const float* table) { return fold<Width, true>(table); }

template <int Width>
INLINE float sum(const float* table) { return fold<Width, false>(table); }

template <int Width>
INLINE int position_of(const float* table, float value) {
    int position = 0;
    for (int d = 0; d < Width; ++d) position = greater(position, table[d] == value ? d : 0);
    return position;
}

// In whole vectors: for these sizes, memcpy becomes a slow string instruction.
template <class L, class T>
INLINE void copy(const T* from, T* to) {
    using Floats = typename L::Floats;
#pragma GCC unroll 16
    for (int d = 0; d < L::width; d += L::bytes / sizeof(T)) store(load<Floats>(from + d), to + d);
}

// Makes `room[width + d]` the table's entry for d modulo the period, for the d that a convolution of this sign reads.
template <class L, int Sign, class T>
INLINE void unroll(const T* table, int period, T* room) {
    const int first = L::width - (Sign < 0) * period;
    copy<L>(table, room + first);
    copy<L>(table, room + first + period);
}

// out[d] = min over x of first[x] + second[d + Sign * x].
template <class L, int Sign, class T>
INLINE void hard_convolution(const T* first, const T* second, int period, T* out) {
    constexpr int Width = L::width;
    T room[4 * Width] = {}, best[Width];
    unroll<L, Sign>(second, period, room);
    for (int d = 0; d < Width; ++d) best[d] = first[0] + room[Width + d];
    for (int x = 1; x < period; ++x) {
        const T* shifted = room + Width + Sign * x;
#pragma GCC unroll 16
        for (int d = 0; d < Width; ++d) best[d] = lesser(best[d], first[x] + shifted[d]);
    }
    copy<L>(best, out);
}

// The same with a soft minimum, up to a constant. Both tables have minimum 0, and `room` holds finite numbers.
template <class L, int Sign>
INLINE void soft_convolution(const float* first, const float* second, int period, float temperature, double* room,
                             float* out) {
    using Doubles = typename L::Doubles;
    constexpr int Width = L::width, kLanes = L::bytes / sizeof(double);
    alignas(64) double left[Width], right[Width], total[Width];
    const float coldness = 1 / temperature;
    for (int d = 0; d < Width; ++d) {
        left[d] = power_of_two(d < period ? kTop - lesser(first[d] * coldness, kRange) : -1023);
        right[d] = power_of_two(kTop - lesser(second[d] * coldness, kRange));
    }
    unroll<L, Sign>(right, period, room);
    // Shifts that differ by whole vectors use the same unaligned loads, so they go together, as far as registers allow.
    constexpr int kBlocks = Width % (8 * kLanes) ? std::min(Width / kLanes, 4) : 8, kShifts = std::min(kBlocks, 4);
    for (int start = 0; start < Width; start += kBlocks * kLanes) {
        Doubles sums[kBlocks] = {};
        for (int tile = 0; tile < period; tile += kShifts * kLanes)
#pragma GCC unroll 1
            for (int x = tile; x < tile + kLanes; ++x) {
                const double* from = room + Width + start + Sign * x;
#pragma GCC unroll 16
                for (int at = Sign < 0 ? 1 - kShifts : 0; at < kBlocks + (Sign < 0 ? 0 : kShifts - 1); ++at) {
                    const Doubles shifted = load<Doubles>(from + at * kLanes);
#pragma GCC unroll 4
                    for (int shift = 0; shift < kShifts; ++shift)
                        if (const int block = at - Sign * shift; block >= 0 && block < kBlocks)
                            sums[block] += left[x + shift * kLanes] * shifted;
                }
            }
#pragma GCC unroll 8
        for (int block = 0; block < kBlocks; ++block) store(sums[block], total + start + block * kLanes);
    }
    for (int d = 0; d < Width; ++d) out[d] = temperature * (2 * kTop - logarithm(total[d]));
}
