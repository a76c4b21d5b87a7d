// Block coordinate ascent on the smoothed bound: one edge at a time deals its cost anew among its triangles.
//
// Threads read shares that others are writing. That can slow the ascent, but any shares prove a bound.
#include "parallel.hpp"
#include "relaxation.hpp"
#include "soft_minimum.hpp"

// Runs ahead of the updates, and fetches the triangles that they will need.
struct Lookahead {
    size_t edge, at;

    INLINE void advance(const Relaxation& relaxation, int width) {
        const auto& edges = relaxation.edges;
        for (; edge < edges.size() && at == edges[edge].sides.size(); ++edge, at = 0)
            if (edge + 4 < edges.size()) __builtin_prefetch(edges[edge + 4].sides.data());
        if (edge == edges.size()) return;
        const int triangle = edges[edge].sides[at++] / 3;
        __builtin_prefetch(&relaxation.triangles[triangle]);
        for (int d = 0; d < 3 * width; d += 16) __builtin_prefetch(relaxation.share(3 * triangle) + d);
    }
};

struct Scratch {
    Lookahead ahead;
    Room<double> wide_room;
    Room<float> narrow_room;
    std::vector<float> tables;  // One for each triangle of the edge: first its message, then the share that it needs.
};

namespace {

constexpr float kLargestShare = 0x1p38f;  // Keeps the sums of `bound` within 64 bits.
constexpr float kLikely = 28;             // In temperatures above the minimum.
constexpr float kNegligible = 60;         // The same; smaller marginals would be slow subnormal numbers in products.
constexpr float kLongestOvershoot = 5.5f;  // In temperatures.
constexpr float kAdaptation = 0.6f;       // How far a triangle's temperature follows its load in one sweep.
constexpr float kLightLoad = 100;         // In temperatures. Up to this, single precision sees far enough.
constexpr int kLead = 2;                  // In triangles.

template <class L, int Sign>
INLINE void convolve(const float* first, const float* second, int period, const Triangle& triangle, bool soft,
                     Scratch& scratch, float* out) {
    if (!soft)
        hard_convolution<L, Sign>(first, second, period, out);
    else if (triangle.load() < kLightLoad * triangle.temperature)
        soft_convolution<L, Sign>(first, second, period, triangle.temperature, scratch.narrow_room, out);
    else
        soft_convolution<L, Sign>(first, second, period, triangle.temperature, scratch.wide_room, out);
}

// What the triangle's other two shares add to each difference on this side.
template <class L, int Width = L::width>
INLINE void message(const Relaxation& relaxation, int side, bool soft, Scratch& scratch, float* out) {
    const Triangle& triangle = relaxation.triangles[side / 3];
    const float* ij = relaxation.share(side - side % 3);
    SELF_CHECK(ij = steady_copy(ij, Width));
    const float *jk = ij + Width, *ik = jk + Width;
    const int period = relaxation.period;
    if (side % 3 == 2)
        convolve<L, -1>(ij, jk, period, triangle, soft, scratch, out);
    else
        convolve<L, +1>(side % 3 == 0 ? jk : ij, ik, period, triangle, soft, scratch, out);
    for (int d = 0; d < Width; ++d) out[d] = d < period ? out[d] : 0;
    SELF_CHECK_AT_TIMES(period * period,
                        check_message(ij, side % 3, period, Width, soft ? triangle.temperature : 0, out));
}

}  // namespace

// Each triangle gets a part of the belief, the edge's cost plus all messages, in proportion to its temperature. At
// unlikely differences that would pump large costs from edge to edge for nothing. So a triangle needs only `kLikely`
// temperatures there, and the surplus first pays back what the triangles would have to give.
template <class L, int Width = L::width>
class EdgeUpdate {
public:
    INLINE EdgeUpdate(Relaxation& relaxation, int index, const Climate& climate, Scratch& scratch)
        : relaxation_(relaxation), index_(index), edge_(relaxation.edges[index]), climate_(climate),
          scratch_(scratch) {}

    INLINE void run() {
        if (scratch_.tables.size() < edge_.sides.size() * Width) scratch_.tables.resize(edge_.sides.size() * Width);
        gather_messages();
        find_marginal();
        find_needs();
        for (size_t at = 0; at < edge_.sides.size(); ++at) deal(edge_.sides[at], &scratch_.tables[at * Width]);
    }

private:
    INLINE void gather_messages() {
        const auto& sides = edge_.sides;
        copy<L>(relaxation_.cost(index_), belief_);
        edge_.temperature = sides.empty() ? climate_.temperature : 0;
        for (size_t at = 0; at < sides.size(); ++at) {
            scratch_.ahead.advance(relaxation_, Width);
            float incoming[Width];
            message<L>(relaxation_, sides[at], climate_.soft, scratch_, incoming);
            for (int d = 0; d < Width; ++d) belief_[d] += incoming[d];
            copy<L>(incoming, &scratch_.tables[at * Width]);
            edge_.temperature += relaxation_.triangles[sides[at] / 3].temperature;
        }
    }

    // Leaves the belief in temperatures above its minimum.
    INLINE void find_marginal() {
        const float lowest = least<Width>(belief_), coldness = 1 / edge_.temperature;
        mode_ = position_of<Width>(belief_, lowest);
        for (int d = 0; d < Width; ++d) {
            belief_[d] = lesser((belief_[d] - lowest) * coldness, 1e9f);
            marginal_[d] = same_bits<float>(Powers<float>::of_less(0, lesser(belief_[d], kNegligible)));
        }
        const float normaliser = 1 / sum<Width>(marginal_);
        for (int d = 0; d < Width; ++d) marginal_[d] *= normaliser;
        copy<L>(marginal_, relaxation_.marginal(index_));
    }

    INLINE void find_needs() {
        float owed[Width];
        clear<L>(owed);
        for (size_t at = 0; at < edge_.sides.size(); ++at) {
            const float own = relaxation_.triangles[edge_.sides[at] / 3].temperature;
            float* table = &scratch_.tables[at * Width];
            float needed[Width], where_likely[Width];
            for (int d = 0; d < Width; ++d) {
                needed[d] = own * lesser(belief_[d], kLikely) - table[d];
                where_likely[d] = belief_[d] < kLikely ? needed[d] : kForbidden;
            }
            const float floor = least<Width>(where_likely);
            for (int d = 0; d < Width; ++d) {
                needed[d] -= floor;
                owed[d] += greater(-needed[d], 0.0f);
            }
            copy<L>(needed, table);
        }
        const float temperature = edge_.temperature, coldness = 1 / temperature;
        for (int d = 0; d < Width; ++d) {
            const float surplus = greater(belief_[d] - kLikely, 0.0f) * temperature;
            repaid_[d] = lesser(surplus / (owed[d] + 1e-3f), 1.0f);
            spare_[d] = greater(surplus - owed[d], 0.0f) * coldness;
        }
    }

    INLINE void deal(int side, const float* needed) {
        Triangle& triangle = relaxation_.triangles[side / 3];
        float* share = relaxation_.share(side);
        const float own = triangle.temperature, limit = own * kLongestOvershoot, overshoot = climate_.overshoot;
        const float level = needed[mode_] - share[mode_];
        float fresh[Width], weighted[Width];
        for (int d = 0; d < Width; ++d) {
            const float further = overshoot * greater(lesser(needed[d] - share[d] - level, limit), -limit);
            const float extra = greater(-needed[d], 0.0f) * repaid_[d] + own * spare_[d];
            fresh[d] = needed[d] + (belief_[d] < kLikely ? further : extra);
        }
        const float floor = least<Width>(fresh), cap = lesser(own * Powers<double>::range * (climate_.soft ? 1 : 4), kLargestShare);
        for (int d = 0; d < Width; ++d) {
            fresh[d] = greater(lesser(fresh[d] - floor, cap), 0.0f);
            weighted[d] = fresh[d] * marginal_[d];
        }
        copy<L>(fresh, share);
        triangle.loads[side % 3] = sum<Width>(weighted);
    }

    Relaxation& relaxation_;
    const int index_;
    Edge& edge_;
    const Climate& climate_;
    Scratch& scratch_;
    int mode_;
    alignas(64) float belief_[Width], marginal_[Width], repaid_[Width], spare_[Width];
};

static void update_edges(Relaxation& relaxation, int first, int last, const Climate& climate, Scratch& scratch) {
    [[maybe_unused]] const FlushToZero flushing;
    with_layout(relaxation.width, [&](auto layout) INLINE_LAMBDA {
        scratch.ahead = {size_t(first), 0};
        for (int lead = 0; lead < kLead; ++lead) scratch.ahead.advance(relaxation, layout.width);
        for (int edge = first; edge < last; ++edge)
            if (relaxation.in_use(edge)) EdgeUpdate<decltype(layout)>(relaxation, edge, climate, scratch).run();
    });
}

void Relaxation::sweep(const Climate& climate, int count, int workers, const Stop& stop) {
    std::vector<Scratch> scratch(workers);
    for (int done = 0; done < count && !stop.requested(); ++done) {
        for (Triangle& triangle : triangles) {
            const float wanted = std::max(climate.temperature, triangle.load() / climate.load_ratio);
            triangle.temperature += kAdaptation * (wanted - triangle.temperature);
            ++triangle.age;
        }
        in_batches(static_cast<int>(edges.size()), 256, workers, [&](int worker, int first, int last) {
            if (!stop.requested()) update_edges(*this, first, last, climate, scratch[worker]);
        });
    }
}
