// The convolution with a soft minimum: powers of 2 of the costs, sums of their products, and logarithms.
//
// A power is kept as the upper 32 bits of a `Real`. For a double, the word before it then serves as the lower bits, which
// changes next to nothing and saves all conversions: a vector of doubles that is read from a table has every other entry.
#pragma once

#include <limits>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "tables.hpp"

template <class Real>
struct Powers {
    static constexpr int words = sizeof(Real) / sizeof(int32_t);
    static constexpr int bias = std::numeric_limits<Real>::max_exponent - 1;
    static constexpr int mantissa_bits = words == 2 ? 20 : 23;
    // A table's minimum becomes 2^top, and it is seen up to `range` temperatures above that.
    static constexpr int top = words == 2 ? 500 : 59, range = words == 2 ? 1500 : 185;

    // 2^(exponent - x) to 4 digits.
    static INLINE int32_t of_less(int exponent, float x) {
        constexpr float kOne = 1 << mantissa_bits;
        const int32_t whole = static_cast<int32_t>(x);
        const float part = x - static_cast<float>(whole);
        const float lost = part * (1.3831968f * kOne + part * (-0.4623220f * kOne + part * (0.0791252f * kOne)));
        return ((exponent + bias - whole) << mantissa_bits) - static_cast<int32_t>(lost);
    }

    // To within 0.001.
    static INLINE float logarithm(int32_t power) {
        constexpr int kOne = 1 << mantissa_bits;
        const float part = static_cast<float>(power & (kOne - 1)) * (1.0f / kOne);
        const float whole = static_cast<float>((power >> mantissa_bits) - bias);
        return whole + part * (1.4228637f + part * (-0.5820850f + part * 0.1592213f));
    }
};

// While one lives, this thread takes products that are too small for 0. On x86 they would be slow.
struct FlushToZero {
#ifdef __SSE__
    const unsigned before = _mm_getcsr();
    FlushToZero() { _mm_setcsr(before | _MM_FLUSH_ZERO_ON); }
    ~FlushToZero() { _mm_setcsr(before); }
#endif
};

// The powers of two tables. No word around them is 0, which would make a subnormal double of the word before it.
template <class Real>
struct Room {
    static constexpr int kMargin = 16;
    alignas(64) int32_t left[kMargin + kMaxPeriod], right[4 * kMaxPeriod];

    Room() {
        const int32_t least = Powers<Real>::of_less(Powers<Real>::top, Powers<Real>::range);
        std::fill(std::begin(left), std::end(left), least);
        std::fill(std::begin(right), std::end(right), least);
    }
};

// total[d] = sum over x of left[x] * right[d + Sign * x].
template <class L, int Sign, class Real, class Word>
INLINE void sum_products(const Word* left, const Word* right, int period, Word* total) {
    typedef Real Reals __attribute__((vector_size(L::bytes)));
    using Pairs = typename L::Pairs;
    constexpr int kWords = Powers<Real>::words, kLanes = L::lanes, kVectors = L::width / kLanes;
    // Shifts that differ by whole vectors use the same unaligned loads, so they go together, as far as registers allow.
    constexpr int kBlocks = kVectors % 8 ? std::min(kVectors, 4) : 8, kShifts = std::min(kBlocks, 4);
    for (int start = 0; start < L::width; start += kBlocks * kLanes)
#pragma GCC unroll 2
        for (int word = 0; word < kWords; ++word) {
            Reals sums[kBlocks] = {};
            for (int tile = 0; tile < period; tile += kShifts * kLanes)
#pragma GCC unroll 1
                for (int x = tile; x < tile + kLanes; ++x) {
                    const Word* from = right + start + Sign * x - word;
#pragma GCC unroll 16
                    for (int at = Sign < 0 ? 1 - kShifts : 0; at < kBlocks + (Sign < 0 ? 0 : kShifts - 1); ++at) {
                        Reals shifted;
                        std::memcpy(&shifted, from + at * kLanes, sizeof shifted);
#pragma GCC unroll 4
                        for (int shift = 0; shift < kShifts; ++shift)
                            if (const int block = at - Sign * shift; block >= 0 && block < kBlocks)
                                sums[block] += load<Real>(left + x + shift * kLanes + 1 - kWords) * shifted;
                    }
                }
#pragma GCC unroll 8
            for (int block = 0; block < kBlocks; ++block) {
                Word* const to = total + start + block * kLanes;
                const Pairs bits = reinterpret_cast<Pairs>(sums[block]);
                store(word ? (load<Pairs>(to) & 0xffffffff00000000) | bits >> 32 : bits, to);
            }
        }
}

// As `hard_convolution`, up to a constant. Both tables have minimum 0.
template <class L, int Sign, class Real>
INLINE void soft_convolution(const float* first, const float* second, int period, float temperature, Room<Real>& room,
                             float* out) {
    compiled_for<L::bytes>([=, &room]() INLINE_LAMBDA {
        using P = Powers<Real>;
        constexpr int Width = L::width;
        alignas(64) int32_t powers[Width], total[Width];
        int32_t* const left = room.left + room.kMargin;
        const float coldness = 1 / temperature, highest = P::range * temperature;
        for (int d = 0; d < Width; ++d) powers[d] = P::of_less(P::top, lesser(second[d], highest) * coldness);
        unroll<L, Sign>(powers, period, room.right);
        for (int d = 0; d < Width; ++d) left[d] = P::of_less(P::top, (d < period ? lesser(first[d], highest) : highest) * coldness);
        sum_products<L, Sign, Real>(left, room.right + Width, period, total);
        for (int d = 0; d < Width; ++d) out[d] = temperature * (2 * P::top - P::logarithm(total[d]));
    });
}
