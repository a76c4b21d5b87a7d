#include "moves.hpp"

#include <cmath>

#define VECTOR_LANES 4
#include "vector_moves.hpp"

std::unique_ptr<Moves> make_portable_moves(const Landscape& landscape, Random& random) {
    return std::make_unique<VectorMoves>(landscape, random);
}

const float* noise_table() {
    static const auto table = [] {
        std::vector<float> samples(noise_starts + block_size);
        Random random(0);
        for (float& sample : samples) sample = std::log(-std::log(random.uniform()));
        return samples;
    }();
    return table.data();
}

std::unique_ptr<Moves> make_moves(const Landscape& landscape, Random& random) {
#ifdef WIDE_VECTORS
    if (instruction_set() == "avx512") return make_avx512_moves(landscape, random);
    if (instruction_set() == "avx2") return make_avx2_moves(landscape, random);
#endif
    return make_portable_moves(landscape, random);
}
