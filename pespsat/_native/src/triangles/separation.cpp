// Let f rise linearly from 0 at 0 to 1 at a peak, and fall back to 0 at the modulus. It is subadditive, so for any
// anchors a[e], the differences d[e] around a cycle satisfy  sum of f(d[e] - a[e]) >= f(-sum of a[e]).  Flip
// inequalities are of this kind. With the mean of f(d[e] - a[e]) as an arc's length, short cycles may violate it.
#include "separation.hpp"

#include <cmath>
#include <numeric>

#include "parallel.hpp"
#include "random.hpp"
#include "soft_minimum.hpp"

namespace {

// Triangles ask more of the marginals than these inequalities do, so cycles that nearly violate one are taken too.
constexpr float kDiscount = 0.7f;
constexpr float kHop = 0.028f;  // Added to each length, since every edge costs a triangle.
constexpr float kLongestArc = 0.44f, kRadius = 0.43f, kLeastViolation = 0.03f, kLeastVariance = 0.005f;
constexpr size_t kCyclesPerRoot = 5;
constexpr int kCyclesPerEdge = 3;
constexpr int kBuckets = 64;

struct Arc {
    int to, edge, anchor;
    float length;
    float softness;  // How far the length yields to a unit of cost.
};

struct Closing {
    float gain;
    int tail;
    const Arc* arc;
};

struct Cycle {
    float gain;
    std::vector<int> nodes, edges;
    std::vector<float> lengths;
};

// For each node its arcs, by rising length.
class Arcs {
public:
    struct Run {
        const Arc *first, *last;
        const Arc* begin() const { return first; }
        const Arc* end() const { return last; }
    };

    // Entering arcs get their tail as `to`.
    Arcs(int num_nodes, const std::vector<std::pair<int, Arc>>& by_length, bool entering)
        : starts_(num_nodes + 1), arcs_(by_length.size()) {
        for (const auto& [tail, arc] : by_length) ++starts_[(entering ? arc.to : tail) + 1];
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        std::vector<int> next = starts_;
        for (const auto& [tail, arc] : by_length) (arcs_[next[entering ? arc.to : tail]++] = arc).to = entering ? tail : arc.to;
    }

    int num_nodes() const { return static_cast<int>(starts_.size()) - 1; }
    Run of(int node) const { return {arcs_.data() + starts_[node], arcs_.data() + starts_[node + 1]}; }

private:
    std::vector<int> starts_;
    std::vector<Arc> arcs_;
};

// The anchor with the least mean of f, which is given with repeats.
template <class L, int Width = L::width>
INLINE Arc best_anchor(const float* marginal, int period, const float* f) {
    alignas(64) float mean[Width], squares[Width];  // By the negative of the anchor.
    sum_products<L, +1, float>(marginal, f, period, mean);
    const float length = least<Width>(mean);
    const int back = position_of<Width>(mean, length);
    for (int d = 0; d < Width; ++d) squares[d] = marginal[d] * f[d + back] * f[d + back];
    return {0, 0, -back, length, sum<Width>(squares) - length * length};
}

Arc best_anchor(const Relaxation& relaxation, int edge, const float* f) {
    return with_layout(relaxation.width, [&](auto layout) INLINE_LAMBDA {
        return best_anchor<decltype(layout)>(relaxation.marginal(edge), relaxation.period, f);
    });
}

std::vector<float> tent(int modulus, int peak) {
    std::vector<float> f(2 * kMaxPeriod);
    for (int x = 0; x < 2 * kMaxPeriod; ++x) {
        const float rest = static_cast<float>(x % modulus);
        f[x] = std::min(rest / peak, (modulus - rest) / (modulus - peak));
    }
    return f;
}

// The arcs with their tails, sorted to within a thousandth of length.
std::vector<std::pair<int, Arc>> measure(const Relaxation& relaxation, const Probe& probe) {
    constexpr int kClasses = 1024;
    std::vector<std::pair<int, Arc>> arcs;
    arcs.reserve(2 * relaxation.edges.size());
    std::vector<int> starts(kClasses + 1);
    const auto class_of = [](const Arc& arc) { return std::clamp(static_cast<int>(arc.length * kClasses), 0, kClasses - 1); };
    const std::vector<float> f[] = {tent(probe.modulus, probe.peak), tent(probe.modulus, probe.modulus - probe.peak)};
    for (int index = 0; index < static_cast<int>(relaxation.edges.size()); ++index) {
        if (!relaxation.in_use(index)) continue;
        const Edge& edge = relaxation.edges[index];
        for (bool down : {false, true}) {
            Arc arc = best_anchor(relaxation, index, f[down].data());
            if (arc.length > kLongestArc) continue;
            const int tail = down ? edge.high : edge.low, head = down ? edge.low : edge.high;
            arc = {head, index, down ? -arc.anchor : arc.anchor, arc.length * kDiscount + kHop,
                   (std::max(arc.softness, 0.0f) + kLeastVariance) / std::sqrt(edge.temperature)};
            arcs.emplace_back(tail, arc);
            ++starts[class_of(arc) + 1];
        }
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<std::pair<int, Arc>> sorted(arcs.size());
    for (const auto& item : arcs) sorted[starts[class_of(item.second)]++] = item;
    return sorted;
}

// Shortest paths from or to a root.
struct Tree {
    struct Label {
        float length = INFINITY, softness = 0;
        int anchor = 0, parent = -1, branch = -1;  // `branch` is the root's neighbour on the path.
        const Arc* arc = nullptr;
    };
    std::vector<Label> labels;
    std::vector<int> reached, settled;
    std::vector<std::pair<float, int>> buckets[kBuckets];  // Narrower than any arc, so each needs no order within.

    void grow(const Arcs& arcs, int root, size_t reach) {
        labels.resize(arcs.num_nodes());
        for (int node : reached) labels[node] = {};
        for (auto& bucket : buckets) bucket.clear();
        reached = {root};
        settled.clear();
        labels[root].length = 0;
        buckets[0].emplace_back(0.0f, root);
        for (auto& bucket : buckets)
            for (size_t at = 0; at < bucket.size() && settled.size() < reach; ++at)
                if (const auto [length, node] = bucket[at]; length == labels[node].length) settle(arcs, node, root);
    }

    void settle(const Arcs& arcs, int node, int root) {
        const Label here = labels[node];
        settled.push_back(node);
        for (const Arc& arc : arcs.of(node)) {
            const float length = here.length + arc.length;
            if (length >= kRadius) break;
            Label& there = labels[arc.to];
            if (length >= there.length) continue;
            if (there.parent < 0) reached.push_back(arc.to);
            const int branch = node == root ? arc.to : here.branch;
            there = {length, here.softness + arc.softness, here.anchor + arc.anchor, node, branch, &arc};
            buckets[static_cast<int>(length * ((kBuckets - 1) / kRadius))].emplace_back(length, arc.to);
        }
    }
};

// The cycle along `out` to `tail`, over `arc` and along `in` back to the root; empty if it is not simple.
Cycle trace(const Tree& out, const Tree& in, const Closing& closing) {
    const auto& [gain, tail, last] = closing;
    const Arc& arc = *last;
    Cycle cycle{gain, {}, {}, {}};
    auto leave = [&](int node, const Arc& along) {
        cycle.nodes.push_back(node);
        cycle.edges.push_back(along.edge);
        cycle.lengths.push_back(along.length);
    };
    std::vector<int> path;
    for (int node = tail; out.labels[node].arc; node = out.labels[node].parent) path.push_back(node);
    for (auto node = path.rbegin(); node != path.rend(); ++node)
        leave(out.labels[*node].parent, *out.labels[*node].arc);
    leave(tail, arc);
    for (int node = arc.to; in.labels[node].arc; node = in.labels[node].parent) leave(node, *in.labels[node].arc);
    std::vector<int> sorted = cycle.nodes;
    std::sort(sorted.begin(), sorted.end());
    const bool simple = sorted.size() >= 3 && std::adjacent_find(sorted.begin(), sorted.end()) == sorted.end();
    return simple ? cycle : Cycle{};
}

// For each node that `out` has settled, the arc into `in` whose violation promises the most, by a quadratic model.
std::vector<Closing> best_closings(const Arcs& leaving, const Tree& out, const Tree& in, const std::vector<float>& f,
                                   int modulus) {
    std::vector<Closing> closings;
    for (int tail : out.settled) {
        Closing best{0, tail, nullptr};
        const auto& there = out.labels[tail];
        for (const Arc& arc : leaving.of(tail)) {
            if (there.length + arc.length >= 1) break;
            const auto& back = in.labels[arc.to];
            const float length = there.length + arc.length + back.length;
            if (length >= 1 || there.branch == back.branch) continue;
            const float violation = f[modulus - (there.anchor + arc.anchor + back.anchor) % modulus] - length;
            const float gain = violation * violation / (there.softness + arc.softness + back.softness);
            if (violation > kLeastViolation && gain > best.gain) best = {gain, tail, &arc};
        }
        if (best.arc) closings.push_back(best);
    }
    std::sort(closings.begin(), closings.end(), [](const Closing& a, const Closing& b) { return a.gain > b.gain; });
    return closings;
}

void search(const Relaxation& relaxation, const Probe& probe, const Stop& stop, std::vector<Cycle>& found) {
    if (stop.requested()) return;
    const auto arcs = measure(relaxation, probe);
    const Arcs leaving(relaxation.num_nodes, arcs, false), entering(relaxation.num_nodes, arcs, true);
    const std::vector<float> f = tent(probe.modulus, probe.peak);
    Random random(probe.seed);
    Tree out, in;
    for (int count = 0; count < probe.num_roots && !stop.requested(); ++count) {
        const int root = static_cast<int>(random.below(relaxation.num_nodes));
        out.grow(leaving, root, probe.reach);
        in.grow(entering, root, probe.reach);
        const size_t enough = found.size() + kCyclesPerRoot;
        for (const Closing& closing : best_closings(leaving, out, in, f, probe.modulus)) {
            if (Cycle cycle = trace(out, in, closing); cycle.gain > 0) found.push_back(std::move(cycle));
            if (found.size() == enough) break;
        }
    }
}

}  // namespace

int separate(Relaxation& relaxation, const std::vector<Probe>& probes, int wanted, float temperature, int workers,
             const Stop& stop) {
    std::vector<std::vector<Cycle>> found(probes.size());
    in_batches(static_cast<int>(probes.size()), 1, workers,
               [&](int, int probe, int) { search(relaxation, probes[probe], stop, found[probe]); });
    std::vector<const Cycle*> cycles;
    for (const auto& some : found)
        for (const Cycle& cycle : some) cycles.push_back(&cycle);
    std::stable_sort(cycles.begin(), cycles.end(), [](const Cycle* a, const Cycle* b) { return a->gain > b->gain; });

    // Cycles that share edges tend to mend the same contradiction.
    std::vector<int> uses(relaxation.edges.size());
    auto is_used_up = [&](int edge) { return uses[edge] >= kCyclesPerEdge; };
    int added = 0;
    for (const Cycle* cycle : cycles) {
        if (added >= wanted) break;
        if (std::any_of(cycle->edges.begin(), cycle->edges.end(), is_used_up)) continue;
        const int fresh = relaxation.add_cycle(cycle->nodes, cycle->lengths, temperature);
        added += fresh;
        for (int edge : cycle->edges) uses[edge] += fresh > 0;
    }
    return added;
}
