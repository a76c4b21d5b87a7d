// Tabu search by swaps, after Jin and Hao (2015), for equal weights and fewer than 2^15 vertices. Each vertex's
// number of neighbours in the set is stored across bit planes, so that a matrix row updates 64 of them a word.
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
          rows_((size_ + 1) * blocks_), planes_(max_planes * blocks_), members_(blocks_), allowed_(blocks_ + 1),
          free_(blocks_), tight_(blocks_), before_(blocks_ * block_words) {
        assert(graph.listed() && size_ < 1 << max_planes);
        for (Vertex vertex = 0; vertex < size_; ++vertex) {
            flip(allowed_.data(), vertex);
            for (const Vertex other : graph.neighbours[vertex]) flip(&rows_[vertex * blocks_], other);
        }
        std::fill(std::begin(released_), std::end(released_), spare());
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
    static constexpr uint32_t block_words = 4, block_bits = 64 * block_words, max_planes = 15, ring = 32;
    static constexpr uint64_t work_per_poll = 1 << 16, work_per_move = 24;
    using Bits = uint64_t __attribute__((vector_size(8 * block_words)));
    struct alignas(sizeof(Bits)) Block {
        Bits bits{};
    };
    using Word = uint64_t __attribute__((may_alias));

    static Word* words(Block* blocks) { return reinterpret_cast<Word*>(blocks); }
    static bool has(Block* blocks, Vertex vertex) { return words(blocks)[vertex / 64] >> vertex % 64 & 1; }
    static void flip(Block* blocks, Vertex vertex) { words(blocks)[vertex / 64] ^= uint64_t(1) << vertex % 64; }

#ifdef WIDE_VECTORS
    __attribute__((target("avx2,popcnt"), flatten)) void walk_with_avx2(uint64_t end, uint32_t patience) {
        walk(end, patience);
    }
#endif

    void walk(uint64_t end, uint32_t patience) {
        for (; work_ < end; work_ += work_per_move) {
            Vertex& due = released_[++steps_ % ring];
            flip(allowed_.data(), due), due = spare();
            const bool is_free = any_free_;
            const Vertex vertex = is_free || random_.below(patience) ? draw(is_free ? free_ : tight_) : none;
            if (vertex == none) force(random_.below(size_));
            else enter(vertex, is_free ? size_ : sole_rival(vertex));
            SELF_CHECK_AT_TIMES(uint64_t{size_} * blocks_ * 32, check_counts());
        }
    }

    void check_counts();

    Vertex draw(std::vector<Block>& candidates) {
        const Word* const bits = words(candidates.data());
        const uint32_t length = blocks_ * block_words;
        uint32_t *const before = before_.data(), total = 0, word = 0;
        for (uint32_t place = 0; place < length; ++place)
            before[place] = total, total += __builtin_popcountll(bits[place]);
        if (!total) return none;
        const uint32_t drawn = random_.below(total);
        for (uint32_t rest = length; rest > 1; rest -= rest / 2)
            word += before[word + rest / 2] <= drawn ? rest / 2 : 0;
        uint64_t rest = bits[word];
        for (uint32_t skipped = before[word]; skipped < drawn; ++skipped) rest &= rest - 1;
        return 64 * word + __builtin_ctzll(rest);
    }

    Vertex sole_rival(Vertex vertex) const {
        Bits bit{}, word{}, places{0, 1, 2, 3};
        for (uint32_t block = 0; block < blocks_; ++block, places += block_words) {
            const Bits both = rows_[vertex * blocks_ + block].bits & members_[block].bits;
            bit |= both, word |= places & Bits(both != 0);
        }
        return 64 * (word[0] | word[1] | word[2] | word[3]) + __builtin_ctzll(bit[0] | bit[1] | bit[2] | bit[3]);
    }

    void force(Vertex vertex) {
        if (!has(allowed_.data(), vertex)) return exchange(size_, size_);
        const Word *const row = words(&rows_[vertex * blocks_]), *const members = words(members_.data());
        for (uint32_t word = 0; word < blocks_ * block_words; ++word)
            for (uint64_t rest = row[word] & members[word]; rest; rest &= rest - 1) {
                const Vertex rival = 64 * word + __builtin_ctzll(rest);
                evict(rival), exchange(size_, rival);
            }
        enter(vertex, size_);
    }

    // The rival `size_` is nobody, with an empty row.
    void enter(Vertex vertex, Vertex rival) {
        if (rival != size_) evict(rival);
        flip(members_.data(), vertex), flip(allowed_.data(), vertex);
        if (++count_ >> used_planes_) ++used_planes_;
        exchange(vertex, rival);
        if (count_ <= best_count_) return;
        best_count_ = count_;
        for (Vertex other = 0; other < size_; ++other)
            if (set[other] != has(members_.data(), other)) set.toggle(other);
        set.keep();
    }

    void evict(Vertex vertex) {
        flip(members_.data(), vertex), --count_;
        Vertex& slot = released_[(steps_ + 1 + random_.below(tenure_)) % ring];
        flip(allowed_.data(), slot);
        slot = vertex;
    }

    // A bit past the end of the rows, which an empty slot flips in place of a branch.
    Vertex spare() const { return blocks_ * block_bits; }

    // Adds one row to the counts and subtracts another, and finds the outsiders with counts 0 and 1.
    void exchange(Vertex added, Vertex removed) {
        const uint32_t blocks = blocks_, used = used_planes_;
        const Block *const up = &rows_[added * blocks], *const down = &rows_[removed * blocks];
        Block *const planes = planes_.data(), *const allowed = allowed_.data();
        Block *const free = free_.data(), *const tight = tight_.data();
        Bits any{};
        for (uint32_t block = 0; block < blocks; ++block) {
            Block* const counts = planes + block * max_planes;
            const Bits falling = down[block].bits, old = counts[0].bits;
            Bits carry = up[block].bits ^ falling, high{};
            const Bits low = counts[0].bits = old ^ carry;
            carry &= old ^ falling;
            for (uint32_t plane = 1; plane < used; ++plane) {
                Bits& bits = counts[plane].bits;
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
    uint32_t count_ = 0, best_count_ = 0, used_planes_ = 1, tenure_ = 1;
    uint64_t steps_ = 0, work_ = 0;
};

}  // namespace sets
