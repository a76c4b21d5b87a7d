// Tabu search by swaps, after Jin and Hao (2015), for small graphs with equal weights. Each vertex's number of
// neighbours in the set is stored across bit planes, so that one pass over a matrix row updates 64 of them a word.
#pragma once

#include <algorithm>

#include "graph.hpp"
#include "stop.hpp"
#include "wide_vectors.hpp"

namespace sets {

class Swapping {
public:
    Swapping(const Graph& graph, uint64_t seed)
        : set(graph), size_(graph.size()), blocks_((size_ + block_bits - 1) / block_bits), random_(seed),
          rows_((size_ + 1) * blocks_), planes_(max_planes * blocks_), members_(blocks_), allowed_(blocks_),
          free_(blocks_), tight_(blocks_), before_(blocks_ * block_words + 1) {
        for (Vertex vertex = 0; vertex < size_; ++vertex) {
            flip(allowed_.data(), vertex);
            for (const Vertex other : graph.neighbours[vertex]) flip(&rows_[vertex * blocks_], other);
        }
        std::fill(std::begin(released_), std::end(released_), none);
        free_ = allowed_;
    }

    // An evicted vertex stays out for up to `tenure` steps. On average every
    // `patience` swaps, any outsider is forced in.
    void run(uint64_t work, uint32_t tenure, uint32_t patience, const Stop& stop) {
        tenure_ = std::min(tenure, ring - 1);
        for (const uint64_t end = work_ + work; work_ < end && !stop.requested();) {
            const uint64_t poll = std::min(end, work_ + work_per_poll);
#ifdef WIDE_VECTORS
            if (__builtin_cpu_supports("avx2")) {
                walk_with_avx2(poll, patience);
                continue;
            }
#endif
            walk(poll, patience);
        }
    }

    KeptSet set;

private:
    static constexpr uint32_t block_words = 4, block_bits = 64 * block_words, max_planes = 32, ring = 32;
    static constexpr uint64_t work_per_poll = 1 << 16, work_per_move = 16;
    using Bits = uint64_t __attribute__((vector_size(8 * block_words)));
    struct alignas(sizeof(Bits)) Block {
        Bits bits{};
    };
    using Word = uint64_t __attribute__((may_alias));

    static Word* words(Block* blocks) { return reinterpret_cast<Word*>(blocks); }
    static void flip(Block* blocks, Vertex vertex) { words(blocks)[vertex / 64] ^= uint64_t(1) << vertex % 64; }

#ifdef WIDE_VECTORS
    __attribute__((target("avx2,popcnt"), flatten)) void walk_with_avx2(uint64_t end, uint32_t patience) {
        walk(end, patience);
    }
#endif

    void walk(uint64_t end, uint32_t patience) {
        while (work_ < end) {
            Vertex& due = released_[++steps_ % ring];
            if (due != none) flip(allowed_.data(), due), due = none;
            Vertex vertex = any_free_ ? draw(free_) : random_.below(patience) ? draw(tight_) : none;
            if (vertex == none) vertex = random_.below(size_);
            work_ += work_per_move;
            if (words(allowed_.data())[vertex / 64] >> vertex % 64 & 1) enter(vertex);
            else exchange(size_, size_);
        }
    }

    Vertex draw(std::vector<Block>& candidates) {
        const Word* const bits = words(candidates.data());
        const uint32_t length = blocks_ * block_words;
        uint32_t total = 0, word = 0;
        for (uint32_t place = 0; place < length; ++place)
            before_[place] = total, total += __builtin_popcountll(bits[place]);
        if (!total) return none;
        const uint32_t drawn = random_.below(total);
        for (uint32_t place = 1; place < length; ++place) word += before_[place] <= drawn;
        uint64_t rest = bits[word];
        for (uint32_t skipped = before_[word]; skipped < drawn; ++skipped) rest &= rest - 1;
        return 64 * word + __builtin_ctzll(rest);
    }

    void enter(Vertex vertex) {
        const Word *const row = words(&rows_[vertex * blocks_]), *const members = words(members_.data());
        Vertex evicted = size_;  // Whose row is empty.
        for (uint32_t word = 0; word < blocks_ * block_words; ++word)
            for (uint64_t rest = row[word] & members[word]; rest; rest &= rest - 1) {
                if (evicted != size_) exchange(size_, evicted);
                evict(evicted = 64 * word + __builtin_ctzll(rest));
            }
        set.toggle(vertex), flip(members_.data(), vertex), flip(allowed_.data(), vertex);
        if (++count_ >> used_planes_) ++used_planes_;
        exchange(vertex, evicted);
        if (set.value > set.kept_value) set.keep();
    }

    void evict(Vertex vertex) {
        set.toggle(vertex), flip(members_.data(), vertex), --count_;
        Vertex& slot = released_[(steps_ + 1 + random_.below(tenure_)) % ring];
        if (slot != none) flip(allowed_.data(), slot);
        slot = vertex;
    }

    // Adds one row to the counts and subtracts another, and finds the outsiders with counts 0 and 1.
    void exchange(Vertex added, Vertex removed) {
        const uint32_t blocks = blocks_, used = used_planes_;
        const Block *const up = &rows_[added * blocks], *const down = &rows_[removed * blocks];
        Block *const planes = planes_.data(), *const allowed = allowed_.data();
        Block *const free = free_.data(), *const tight = tight_.data();
        Bits any{};
        for (uint32_t block = 0; block < blocks; ++block) {
            const Bits falling = down[block].bits, old = planes[block].bits;
            Bits carry = up[block].bits ^ falling, high{};
            const Bits low = planes[block].bits = old ^ carry;
            carry &= old ^ falling;
            for (uint32_t plane = 1; plane < used; ++plane) {
                Bits& bits = planes[plane * blocks + block].bits;
                const Bits next = carry & (bits ^ falling);
                high |= bits ^= carry;
                carry = next;
            }
            const Bits open = allowed[block].bits & ~high;
            any |= free[block].bits = open & ~low;
            tight[block].bits = open & low;
        }
        any_free_ = any[0] | any[1] | any[2] | any[3];
        work_ += blocks * used;
    }

    const uint32_t size_, blocks_;
    Random random_;
    std::vector<Block> rows_, planes_, members_, allowed_, free_, tight_;
    std::vector<uint32_t> before_;
    Vertex released_[ring];
    bool any_free_ = true;
    uint32_t count_ = 0, used_planes_ = 1, tenure_ = 1;
    uint64_t steps_ = 0, work_ = 0;
};

}  // namespace sets
