// Tells which cycles are independent, modulo 2, of those accepted so far.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "random.hpp"
#include "self_check.hpp"

// Each arc outside a spanning forest has a vector, and a cycle's vectors sum to 0 just if it is dependent.
class Independence {
public:
    Independence(int num_arcs, const std::vector<int64_t>& chords)
        : missing_(static_cast<int>(chords.size())),
          words_((chords.size() + 63) / 64),
          chords_(chords),
          row_of_arc_(num_arcs, -1),
          rows_(chords.size() * words_),
          fingerprints_(num_arcs) {
        Random random(0);
        for (size_t row = 0; row < chords.size(); ++row) {
            row_of_arc_[chords[row]] = static_cast<int>(row);
            rows_[row * words_ + row / 64] = uint64_t{1} << row % 64;
            fingerprints_[chords[row]] = random.bits();
        }
    }

    int missing() const { return missing_; }

    // A linear hash of the arc's vector: it sums to 0 on dependent cycles, and on others with a chance of 2^-64.
    uint64_t fingerprint(int arc) const { return fingerprints_[arc]; }

    bool accept(const std::vector<int>& arcs) {
        uint64_t fingerprint = 0;
        for (int arc : arcs) fingerprint ^= fingerprints_[arc];
        if (!fingerprint) return false;
        std::vector<uint64_t> sum(words_);
        for (int arc : arcs)
            if (row_of_arc_[arc] >= 0) add(&rows_[row_of_arc_[arc] * words_], sum.data());
        const size_t word = std::find_if(sum.begin(), sum.end(), [](uint64_t bits) { return bits; }) - sum.begin();
        const uint64_t pivot = sum[word] & -sum[word];
        for (size_t row = 0; row < chords_.size(); ++row) {
            if (!fingerprints_[chords_[row]] || !(rows_[row * words_ + word] & pivot)) continue;
            add(sum.data(), &rows_[row * words_]);
            fingerprints_[chords_[row]] ^= fingerprint;
        }
        --missing_;
        SELF_CHECK(check_dependent(arcs));
        return true;
    }

private:
    void check_dependent(const std::vector<int>& arcs) const;

    void add(const uint64_t* row, uint64_t* sum) const {
        for (size_t word = 0, words = words_; word < words; ++word) sum[word] ^= row[word];
    }

    int missing_;
    size_t words_;
    std::vector<int64_t> chords_;
    std::vector<int> row_of_arc_;
    std::vector<uint64_t> rows_, fingerprints_;
};
