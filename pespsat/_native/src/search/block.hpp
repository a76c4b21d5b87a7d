// The costs of `block_size` consecutive times, held in vector registers. Compiled once for each VECTOR_LANES.
#pragma once

#include "moves.hpp"

namespace {

constexpr int lanes = VECTOR_LANES;
typedef float Vector __attribute__((vector_size(lanes * sizeof(float))));
typedef int32_t IntVector __attribute__((vector_size(lanes * sizeof(int32_t))));

inline Vector load(const float* from) {
    Vector vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

inline Vector broadcast(float value) { return value - Vector{}; }

// The compilers do not find the minimum instruction by themselves unless told to ignore infinities.
inline Vector lesser(Vector first, Vector second) {
#if VECTOR_LANES == 16
    return _mm512_maskz_min_ps(0xffff, first, second);
#elif VECTOR_LANES == 8
    return _mm256_min_ps(first, second);
#elif defined(__x86_64__)
    return _mm_min_ps(first, second);
#else
    return first < second ? first : second;
#endif
}

inline int first_equal_lane(Vector first, Vector second) {
#if VECTOR_LANES == 16
    return __builtin_ctz(_mm512_cmp_ps_mask(first, second, _CMP_EQ_OQ));
#elif VECTOR_LANES == 8
    return __builtin_ctz(_mm256_movemask_ps(Vector(first == second)));
#else
    const IntVector equal = first == second;
    return __builtin_ctz((equal[0] & 1) | (equal[1] & 2) | (equal[2] & 4) | 8);
#endif
}

// The least lane, in all lanes.
template <int distance = lanes / 2, size_t... lane>
inline Vector least_lane(Vector vector, std::index_sequence<lane...> all) {
#ifdef __clang__
    vector = lesser(vector, __builtin_shufflevector(vector, vector, (lane ^ distance)...));
#else
    vector = lesser(vector, __builtin_shuffle(vector, IntVector{(lane ^ distance)...}));
#endif
    if constexpr (distance > 1) return least_lane<distance / 2>(vector, all);
    return vector;
}

// Finds the least of many vectors' lanes, and where it stood.
class Minimum {
public:
    // Clang would compile an implicit constructor without the instruction set that the including file has chosen.
    Minimum() {}

    void consider(Vector costs, int first_position) {
        first_positions_ = costs < costs_ ? first_position - IntVector{} : first_positions_;
        costs_ = lesser(costs_, costs);
    }

    float cost() const { return least_lane(costs_, all_lanes)[0]; }

    int position() const {
        const int lane = first_equal_lane(costs_, least_lane(costs_, all_lanes));
        return first_positions_[lane] + lane;
    }

private:
    static constexpr std::make_index_sequence<lanes> all_lanes{};
    Vector costs_ = broadcast(unreachable);
    IntVector first_positions_ = {};
};

#define EACH_VECTOR _Pragma("GCC unroll 16") for (int i = 0; i < block_size / lanes; ++i)

class Block {
public:
    explicit Block(float value) { EACH_VECTOR vectors_[i] = broadcast(value); }
    explicit Block(const float* from, float scale = 1) { EACH_VECTOR vectors_[i] = scale * load(from + i * lanes); }

    void add(const float* from, float scale = 1) { EACH_VECTOR vectors_[i] += scale * load(from + i * lanes); }

    void relax(const float* from, float cost) {
        EACH_VECTOR vectors_[i] = lesser(vectors_[i], load(from + i * lanes) + cost);
    }

    void store(float* to) const {
        EACH_VECTOR {
            const Vector vector = vectors_[i];
            std::memcpy(to + i * lanes, &vector, sizeof vector);
        }
    }

private:
    Vector vectors_[block_size / lanes];
};

#undef EACH_VECTOR

}  // namespace
