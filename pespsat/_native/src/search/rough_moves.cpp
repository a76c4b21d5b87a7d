#include "rough_moves.hpp"

namespace {

constexpr float steps_per_scale = 512, widest_cost = 65535 / steps_per_scale;
constexpr float penalty = 32;  // In scales; it leaves room to tell a few violations from more.
constexpr float least_noise = -9, noise_range = 12;
constexpr double most_unseen_share = 0.1;
constexpr int widest_mean_window = 40;
constexpr int room = 2 * block_size;  // For the costs of a node, twice over.

bool fits(const Landscape& landscape) {
    if (landscape.anchored || landscape.period > block_size) return false;
    for (int node = 0; node < landscape.num_nodes(); ++node) {
        float sum = 0;
        for (auto [index, end] = landscape.slices_of(node); index < end; ++index) {
            if (landscape.slices[index].modulus != landscape.period) return false;
            if (landscape.link_of_slice[index] < 0) sum += landscape.slices[index].scale;
        }
        if (sum > widest_cost * landscape.scale || landscape.periods[node] != landscape.period) return false;
    }
    size_t windows = 0;
    for (const Link& link : landscape.links) {
        if (link.ceiling < unreachable) return false;
        windows += link.window.end - link.window.begin;
    }
    return windows <= widest_mean_window * landscape.links.size();
}

}  // namespace

std::unique_ptr<RoughMoves> RoughMoves::on(const Landscape& landscape, Random& random) {
    if (instruction_set() == "portable" || !fits(landscape)) return nullptr;
    std::unique_ptr<RoughMoves> moves(new RoughMoves(landscape, random));
    return moves->sees_most_edges() ? std::move(moves) : nullptr;
}

bool RoughMoves::sees_most_edges() const {
    const auto vanishes = [&](const Slice& slice) { return !is_scaled_[slice.shape] && slice.scale * resolution_ < 1; };
    const auto& slices = landscape_.slices;
    return std::count_if(slices.begin(), slices.end(), vanishes) <= most_unseen_share * slices.size();
}

RoughMoves::RoughMoves(const Landscape& landscape, Random& random)
    : landscape_(landscape),
      random_(random),
      resolution_(steps_per_scale / landscape.scale),
      shapes_(landscape.shapes.size()),
      beyond_period_(block_size),
      costs_(max_tree_size * room + block_size),
      is_scaled_(landscape.shapes.size()) {
    std::vector<char> is_done(shapes_.size());
    for (const Slice& slice : landscape.slices) {
        if (std::exchange(is_done[slice.shape], true)) continue;
        const float *first = &landscape.shapes[slice.shape], *last = first + slice.modulus + block_size;
        const bool forbids = *std::max_element(first, last) > 1.001f;
        is_scaled_[slice.shape] = forbids;
        std::transform(first, last, &shapes_[slice.shape], [&](float share) -> uint16_t {
            if (!forbids) return std::min(share, 1.0f) * 65535;
            return to_short(share > 1.001f ? slice.scale + penalty * landscape.scale : share * slice.scale);
        });
    }
    for (const float cost : landscape.windows) windows_.push_back(to_short(cost));
    for (int index = 0; index < noise_starts + block_size; ++index)
        noise_.push_back(65535 * std::clamp((noise_table()[index] - least_noise) / noise_range, 0.0f, 1.0f));
    std::fill(beyond_period_.begin() + landscape.period, beyond_period_.end(), 65535);
}

void RoughMoves::follow(const Forest& forest) {
    slices_.resize(forest.outside.size());
    std::transform(forest.outside.begin(), forest.outside.end(), slices_.begin(), [&](const Slice& slice) {
        const uint16_t factor = is_scaled_[slice.shape] ? 65535 : to_short(slice.scale);
        return ShortSlice{slice.neighbour, slice.shape, int16_t(slice.rotation), factor};
    });
    nodes_.clear();
    for (const TreeNode& member : forest.nodes) {
        const Link link = member.link < 0 ? Link{} : landscape_.links[member.link];
        nodes_.push_back({member.node, member.parent, member.outside, link.window, link.window_start});
    }
}

#ifdef WIDE_VECTORS
#define AVX2 __attribute__((target("avx2")))
#define EACH_VECTOR _Pragma("GCC unroll 4") for (int i = 0; i < 4; ++i)

namespace {

AVX2 inline __m256i load(const uint16_t* from, int i) { return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from) + i); }
AVX2 inline void store(uint16_t* to, int i, __m256i vector) { _mm256_storeu_si256(reinterpret_cast<__m256i*>(to) + i, vector); }

// The least of eight sums in the upper half, and its first position in the lower.
AVX2 inline uint32_t least_sum(const uint16_t* first, const uint16_t* second) {
    const auto eight = [](const uint16_t* from) { return _mm_loadu_si128(reinterpret_cast<const __m128i*>(from)); };
    const uint32_t found = _mm_cvtsi128_si32(_mm_minpos_epu16(_mm_adds_epu16(eight(first), eight(second))));
    return found << 16 | found >> 16;
}

AVX2 inline __m256i least_in_all_lanes(const __m256i* vectors) {
    __m256i least = vectors[0];
    EACH_VECTOR least = _mm256_min_epu16(least, vectors[i]);
    const __m128i half = _mm_min_epu16(_mm256_castsi256_si128(least), _mm256_extracti128_si256(least, 1));
    return _mm256_broadcastw_epi16(_mm_minpos_epu16(half));
}

inline int once_round(int time, int period) { return time + ((time >> 31) & period); }

}  // namespace

AVX2 void RoughMoves::move_tree(Range tree, Times& all_times, float temperature) {
    const int period = landscape_.period, size = tree.end - tree.begin;
    const ShortNode* const nodes = &nodes_[tree.begin];
    const ShortSlice* const slices = slices_.data();
    const uint16_t *const shapes = shapes_.data(), *const windows = windows_.data(), *const beyond = beyond_period_.data();
    int32_t* const times = all_times.data();
    uint16_t* const costs = costs_.data() + -(reinterpret_cast<uintptr_t>(costs_.data()) / 2) % 32;
    __m256i total[4];
    assert(size <= max_tree_size);

    for (int at = 0; at < size; ++at) {
        EACH_VECTOR total[i] = load(beyond, i);
        for (auto [index, end] = nodes[at].outside; index < end; ++index) {
            const ShortSlice& slice = slices[index];
            const uint16_t* shape = shapes + slice.shape + once_round(slice.rotation - times[slice.neighbour], period);
            const __m256i factor = _mm256_set1_epi16(slice.factor);
            EACH_VECTOR total[i] = _mm256_adds_epu16(total[i], _mm256_mulhi_epu16(factor, load(shape, i)));
        }
        EACH_VECTOR store(costs + at * room, i, total[i]);
    }
    for (int at = size - 1; at > 0; --at) {
        uint16_t *const own = costs + at * room, *const parent = costs + nodes[at].parent * room;
        EACH_VECTOR total[i] = load(own, i);
        const __m256i floor = least_in_all_lanes(total);
        EACH_VECTOR store(own + period, i, total[i]);
        __m256i least[4];
        EACH_VECTOR least[i] = _mm256_set1_epi16(-1);
        int difference = nodes[at].window_start;
        for (auto [step, end] = nodes[at].window; step < end; ++step) {
            const __m256i cost = _mm256_set1_epi16(windows[step]);
            EACH_VECTOR least[i] = _mm256_min_epu16(least[i], _mm256_adds_epu16(cost, load(own + difference, i)));
            difference = difference + 1 == period ? 0 : difference + 1;
        }
        EACH_VECTOR store(parent, i, _mm256_adds_epu16(load(parent, i), _mm256_subs_epu16(least[i], floor)));
    }

    const uint16_t* noise = noise_.data() + random_.below(noise_starts);
    const __m256i heat = _mm256_set1_epi16(to_short(noise_range * temperature));
    EACH_VECTOR total[i] = _mm256_adds_epu16(load(costs, i), _mm256_mulhi_epu16(heat, load(noise, i)));
    const __m256i least = least_in_all_lanes(total);
    uint64_t is_least = 0;
    EACH_VECTOR total[i] = _mm256_cmpeq_epi16(total[i], least);
    for (int half = 0; half < 2; ++half) {
        const __m256i packed = _mm256_packs_epi16(total[2 * half], total[2 * half + 1]);
        is_least |= uint64_t(uint32_t(_mm256_movemask_epi8(_mm256_permute4x64_epi64(packed, 0xd8)))) << 32 * half;
    }
    times[nodes[0].node] = __builtin_ctzll(is_least);

    for (int at = 1; at < size; ++at) {
        const auto [first, end] = nodes[at].window;
        const int start = once_round(times[nodes[nodes[at].parent].node] + nodes[at].window_start - period, period);
        const uint16_t* own = costs + at * room + start;
        uint32_t best = least_sum(windows + first, own);
        for (int step = 8; step < end - first; step += 8)
            best = std::min(best, least_sum(windows + first + step, own + step) + step);
        times[nodes[at].node] = once_round(start + int(best & 0xffff) - period, period);
    }
}
#else
void RoughMoves::move_tree(Range, Times&, float) {}
#endif
