// The network of cost tables. Slack, violations and several periods are all just different tables.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "self_check.hpp"

using Times = std::vector<int32_t>;

constexpr double forbidden = std::numeric_limits<double>::infinity();

// The remainder in 0..modulus-1, without a division where the value is less than one modulus below that range.
inline int wrap(int value, int modulus) {
    assert(modulus > 0);
    value += (value >> 31) & modulus;
    if (__builtin_expect(static_cast<unsigned>(value) < static_cast<unsigned>(modulus), 1)) return value;
    value %= modulus;
    return value < 0 ? value + modulus : value;
}

// Costs table[(time[head] - time[tail]) mod modulus]. The modulus divides the periods of both ends.
// A mirrored edge takes the sum of the two times instead.
struct Edge {
    int32_t tail, head, modulus;
    bool mirrored;
    size_t offset;

    int difference(const Times& times) const {
        return wrap(times[head] - (mirrored ? modulus - times[tail] : times[tail]), modulus);
    }
    int other(int node) const { return tail + head - node; }
};

// Costs are whole numbers, so that sums below 2^53 are exact.
struct Network {
    std::vector<int32_t> periods;
    std::vector<Edge> edges;
    std::vector<double> tables;
    double constant = 0;
    bool anchored = false;  // Whether node 0 stays at time 0. Only then may edges be mirrored.

    int num_nodes() const { return periods.size(); }
    const double* table(const Edge& edge) const { return &tables[edge.offset]; }
    double* table(const Edge& edge) { return &tables[edge.offset]; }

    size_t new_table(int modulus) {
        tables.resize(tables.size() + modulus);
        return tables.size() - modulus;
    }

    // Slack up to `span` costs `slope` for each unit; any more costs `failure`.
    void add_activity(int tail, int head, int modulus, int lower, int span, double slope, double failure) {
        assert(periods[tail] % modulus == 0 && periods[head] % modulus == 0);
        edges.push_back({tail, head, modulus, false, new_table(modulus)});
        double* costs = table(edges.back());
        for (int slack = 0; slack < modulus; ++slack)
            costs[wrap(lower + slack - modulus, modulus)] = slack <= span ? slope * slack : failure;
    }

    // Makes the last edge cost at d what it cost at factor * d.
    void stretch_last(int factor) {
        const Edge& edge = edges.back();
        const std::vector<double> before(table(edge), table(edge) + edge.modulus);
        for (int d = 0, from = 0; d < edge.modulus; ++d, from = wrap(from + factor, edge.modulus))
            table(edge)[d] = before[from];
    }

    double cost(const Times& times) const {
        double total = constant;
        for (const Edge& edge : edges) total += table(edge)[edge.difference(times)];
        return total;
    }

    // How far each edge's difference moves from one timetable to the other, times its weight, summed.
    double distance(const Times& first, const Times& second, const double* weights) const {
        double total = 0;
        for (const Edge& edge : edges) {
            const int change = wrap(edge.difference(first) - edge.difference(second), edge.modulus);
            total += *weights++ * std::min(change, edge.modulus - change);
        }
        return total;
    }
};
