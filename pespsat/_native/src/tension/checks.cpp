// The self-check of the flow; see self_check.hpp.
#include "tension.hpp"

// Each arc carries a slope of its cost at its difference. Once no excess is left, that proves the times optimal.
void Tension::check_flows(bool resting_too) const {
    std::vector<int64_t> excesses(times.size());
    for (size_t index = 0; index < arcs_.size(); ++index) {
        const Arc& arc = arcs_[index];
        const int64_t difference = times[arc.head] - times[arc.tail], flow = flows_[index];
        const int64_t slope_before = arc.slopes[(difference > arc.bends[0]) + (difference > arc.bends[1])];
        const int64_t slope_after = arc.slopes[(difference >= arc.bends[0]) + (difference >= arc.bends[1])];
        assert((slope_before <= flow && flow <= slope_after) || !(resting_too || is_awake_[index]));
        excesses[arc.head] += flow;
        excesses[arc.tail] -= flow;
    }
    assert(excesses == excesses_);
}
