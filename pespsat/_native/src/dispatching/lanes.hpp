// A short vector of numbers, in the widest registers that every processor has.
#pragma once

#include <cstdint>

namespace dispatching {

constexpr uint32_t num_lanes = 16;  // With 32, results were no better.

class Lanes {
public:
    Lanes() = default;
    explicit Lanes(float value) {
        for (Quad& quad : quads_) quad = Quad{value, value, value, value};
    }

    float get(uint32_t lane) const { return quads_[lane / 4][lane % 4]; }
    void set(uint32_t lane, float value) { quads_[lane / 4][lane % 4] = value; }

    void add(float amount) {
        for (Quad& quad : quads_) quad += amount;
    }

    // To at most `other + offset`, in each lane.
    void lower_to(const Lanes& other, float offset = 0) {
        for (uint32_t place = 0; place < num_quads; ++place) {
            const Quad limit = other.quads_[place] + offset;
            quads_[place] = quads_[place] < limit ? quads_[place] : limit;
        }
    }

    // To at least `amount - other`, in each lane.
    void raise_to(float amount, const Lanes& other) {
        for (uint32_t place = 0; place < num_quads; ++place) {
            const Quad limit = amount - other.quads_[place];
            quads_[place] = quads_[place] > limit ? quads_[place] : limit;
        }
    }

    void raise_with(const Lanes& other) {
        for (uint32_t place = 0; place < num_quads; ++place)
            quads_[place] = quads_[place] > other.quads_[place] ? quads_[place] : other.quads_[place];
    }

    bool exceeds_everywhere(const Lanes& other) const {
        auto exceeds = quads_[0] > other.quads_[0];
        for (uint32_t place = 1; place < num_quads; ++place) exceeds &= quads_[place] > other.quads_[place];
        return exceeds[0] & exceeds[1] & exceeds[2] & exceeds[3];
    }

    float dot(const Lanes& other) const {
        Quad sum = quads_[0] * other.quads_[0];
        for (uint32_t place = 1; place < num_quads; ++place) sum += quads_[place] * other.quads_[place];
        return (sum[0] + sum[1]) + (sum[2] + sum[3]);
    }

private:
    using Quad = float __attribute__((vector_size(16)));
    static constexpr uint32_t num_quads = num_lanes / 4;
    Quad quads_[num_quads];
};

}  // namespace dispatching
