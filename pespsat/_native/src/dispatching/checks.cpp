#include "schedule.hpp"

namespace dispatching {

// The times are the earliest, no two trains hold a resource at once, and the cost is theirs.
void Schedule::check() const {
    Cost cost = 0;
    for (Op op = 0; op < nodes_.size(); ++op) {
        if (time(op) == unused) continue;
        assert(time(op) == earliest(op));
        assert(next(op) == none || previous(next(op)) == op);
        cost += network_.cost_of(op, time(op));
    }
    assert(cost == cost_);
    for (const auto& holds : queues_)
        for (size_t first = 0; first < holds.size(); ++first) {
            assert(links_[holds[first]].before == (first > 0 ? holds[first - 1] : none));
            assert(links_[holds[first]].after == (first + 1 < holds.size() ? holds[first + 1] : none));
            const auto& ahead = network_.holds[holds[first]];
            for (size_t second = first + 1; second < std::min(holds.size(), first + 8); ++second) {
                const auto& behind = network_.holds[holds[second]];
                assert(ahead.train == behind.train || time(next(ahead.op)) + ahead.release <= time(behind.op));
            }
        }
}

}  // namespace dispatching
