// The self-checks of the heuristics; see self_check.hpp.
#include "cuts.hpp"

// No further shift lets more weight hold.
void Shifts::check_shift(const Cut& cut) const {
    int period = 1;
    for (const auto& [index, grows] : cut) period = std::lcm(period, arcs[index].modulus);
    Numbers held(period);
    for (const auto& [index, grows] : cut) {
        const Arc& arc = arcs[index];
        const int slack_now = slack(arc);
        for (int shift = 0; shift < period; ++shift)
            if ((slack_now + (grows ? shift : period - shift)) % arc.modulus <= arc.span) held[shift] += arc.weight;
    }
    assert(held[0] == *std::max_element(held.begin(), held.end()));
}

void FundamentalCuts::check_scores() const {
    for (const Node& node : nodes_) {
        double failing = 0;
        for (size_t index = 0; index < shifts_.arcs.size(); ++index) {
            const Arc& arc = shifts_.arcs[index];
            const bool is_cut = is_below(arc.tail, node) != is_below(arc.head, node);
            if (is_cut && !shifts_.holds(arc)) failing += importance_[index];
        }
        assert(is_close(node.failing, failing, 1e-9 * node.total));
    }
}
