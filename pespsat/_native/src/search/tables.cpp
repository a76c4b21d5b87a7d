#include "tables.hpp"

#include <algorithm>

#include "network.hpp"

namespace {

constexpr int shortest_doubled_ramp = 8;

// least[d] = min(least[d], cost + table[d - shift]), cyclically.
void relax(std::vector<double>& least, const std::vector<double>& table, int shift, double cost) {
    const int modulus = table.size();
    for (int d = 0; d < shift; ++d) least[d] = std::min(least[d], cost + table[d - shift + modulus]);
    for (int d = shift; d < modulus; ++d) least[d] = std::min(least[d], cost + table[d - shift]);
}

int passes(const std::vector<Ramp>& ramps) {
    int total = 0;
    for (const Ramp& ramp : ramps) total += std::min(ramp.length, shortest_doubled_ramp);
    return total;
}

std::vector<double> convolve_ramps(const std::vector<Ramp>& ramps, const std::vector<double>& table) {
    std::vector<double> result(table.size(), forbidden), window, narrower;
    for (const Ramp& ramp : ramps) {
        if (ramp.length < shortest_doubled_ramp) {
            for (int step = 0; step < ramp.length; ++step)
                relax(result, table, ramp.start + step, ramp.cost + step * ramp.slope);
            continue;
        }
        window = table;
        for (int covered = 1; covered < ramp.length;) {
            const int step = std::min(covered, ramp.length - covered);
            narrower = window;
            relax(window, narrower, step, step * ramp.slope);
            covered += step;
        }
        relax(result, window, ramp.start, ramp.cost);
    }
    return result;
}

}  // namespace

std::vector<Ramp> ramps_below(const double* table, int modulus, double ceiling) {
    std::vector<Ramp> ramps;
    for (int start = 0, end; start < modulus; start = end) {
        end = start + 1;
        if (table[start] >= ceiling) continue;
        const double slope = end < modulus && table[end] < ceiling ? table[end] - table[start] : 0;
        while (end < modulus && table[end] < ceiling && table[end] - table[end - 1] == slope) ++end;
        ramps.push_back({start, end - start, table[start], slope});
    }
    return ramps;
}

void add_rotated(double* __restrict sum, int length, const double* __restrict table, int modulus, int shift,
                 bool reversed) {
    for (int start = wrap(shift, modulus); length > 0; start = reversed ? modulus - 1 : 0) {
        const int count = std::min(length, reversed ? start + 1 : modulus - start);
        if (reversed)
            for (int d = 0; d < count; ++d) sum[d] += table[start - d];
        else
            for (int d = 0; d < count; ++d) sum[d] += table[start + d];
        sum += count;
        length -= count;
    }
}

std::vector<double> fold(const double* table, int modulus, int divisor, bool reversed) {
    assert(modulus % divisor == 0);
    std::vector<double> result(table, table + divisor);
    for (int start = divisor; start < modulus; start += divisor)
        for (int d = 0; d < divisor; ++d) result[d] = std::min(result[d], table[start + d]);
    if (reversed) std::reverse(result.begin() + 1, result.end());
    return result;
}

std::vector<double> convolve(const std::vector<double>& first, const std::vector<double>& second) {
    assert(first.size() == second.size());
    const auto first_ramps = ramps_below(first.data(), first.size(), forbidden);
    const auto second_ramps = ramps_below(second.data(), second.size(), forbidden);
    return passes(first_ramps) < passes(second_ramps) ? convolve_ramps(first_ramps, second)
                                                      : convolve_ramps(second_ramps, first);
}
