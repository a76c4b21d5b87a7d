// Shared headers come before the pragma, so that no inline function of theirs is compiled for this target.
#include "moves.hpp"

#ifdef WIDE_VECTORS
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif
#define VECTOR_LANES 8
#include "vector_moves.hpp"

std::unique_ptr<Moves> make_avx2_moves(const Landscape& landscape, Random& random) {
    return std::unique_ptr<Moves>(new VectorMoves(landscape, random));
}
#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
