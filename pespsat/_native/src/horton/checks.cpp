// The self-checks of the cycle bases; see self_check.hpp.
#include "horton.hpp"

// A cycle that was accepted sums to 0 from then on, by its vectors and by its fingerprints.
void Independence::check_dependent(const std::vector<int>& arcs) const {
    std::vector<uint64_t> sum(words_);
    uint64_t fingerprint = 0;
    for (const int arc : arcs) {
        if (row_of_arc_[arc] >= 0) add(&rows_[row_of_arc_[arc] * words_], sum.data());
        fingerprint ^= fingerprints_[arc];
    }
    assert(missing_ >= 0 && fingerprint == 0 && sum == std::vector<uint64_t>(words_));
}

// The circuits cost what their labels said, are independent of the basis, and come lightest first.
void Horton::check_circuits(const Independence& basis) const {
    Cost previous;
    for (const auto& [cost, circuit] : kept_) {
        Cost sum;
        uint64_t fingerprint = 0;
        for (const int step : circuit) sum = sum + costs_[arc_of(step)], fingerprint ^= basis.fingerprint(arc_of(step));
        assert(sum.narrowness == cost.narrowness && sum.length == cost.length && fingerprint && !(cost < previous));
        previous = cost;
    }
}
