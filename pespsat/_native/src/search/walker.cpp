#include "walker.hpp"

#include <cmath>

namespace {

constexpr int sweeps_per_forest = 28;
constexpr double least_threshold = 0.1, greatest_threshold = 2.2;
constexpr int64_t work_per_poll = 1 << 16;

double log_uniform(double low, double high, Random& random) { return low * std::pow(high / low, random.uniform()); }

}  // namespace

Walker::Walker(const Landscape& landscape, uint64_t seed)
    : landscape_(landscape),
      random_(seed),
      moves_(make_moves(landscape, random_)),
      forest_(landscape),
      group_(landscape) {}

Times Walker::anneal(Times times, const Schedule& schedule, const Stop& stop) {
    if (!schedule.exact && !std::exchange(has_tried_rough_, true) && (rough_moves_ = RoughMoves::on(landscape_, random_)))
        rough_moves_->follow(forest_);
    add_images(times);
    for (int done = 0; done < schedule.sweeps + schedule.greedy_sweeps; ++done) {
        const double temperature =
            done < schedule.sweeps ? schedule.hot * std::pow(schedule.cold / schedule.hot, 1.0 * done / schedule.sweeps) : 0;
        if (!sweep(times, temperature * landscape_.scale, schedule, stop)) break;
    }
    times.resize(landscape_.num_nodes());
    return times;
}

void Walker::add_images(Times& times) const {
    if (!landscape_.anchored) return;
    times.resize(landscape_.periods.size());
    for (int node = 0; node < landscape_.num_nodes(); ++node) landscape_.update_image(node, times);
}

int Walker::random_seed() { return landscape_.anchored + random_.below(landscape_.num_nodes() - landscape_.anchored); }

// Moves each node at least once. False if stopped.
bool Walker::sweep(Times& times, float temperature, const Schedule& schedule, const Stop& stop) {
    if (landscape_.num_nodes() == landscape_.anchored) return false;
    if (sweeps_++ % sweeps_per_forest == 0) {
        forest_.regrow(random_);
        if (rough_moves_) rough_moves_->follow(forest_);
    }
    for (const Tree& tree : forest_.trees) {
        const float own = temperature * tree.warmth;
        if (rough_moves_ && !schedule.exact) {
            rough_moves_->move_tree(tree.nodes, times, own);
            SELF_CHECK_AT_TIMES(16 * landscape_.period, rough_moves_->check_move(tree.nodes, times, own));
        } else {
            const Heat heat{own, float(own * schedule.jitter)};
            moves_->move_tree(tree.nodes.of(forest_.nodes), forest_.outside, times, heat);
            SELF_CHECK_AT_TIMES(std::pow(landscape_.period, 2) / 2, check_tree_move(tree.nodes, times, heat));
        }
        if (landscape_.anchored)
            for (const TreeNode& member : tree.nodes.of(forest_.nodes)) landscape_.update_image(member.node, times);
        if (stopped_after(tree.nodes.end - tree.nodes.begin, stop)) return false;
    }
    for (shift_credit_ += schedule.shifts * landscape_.num_nodes(); shift_credit_ > 0;) {
        shift_random_group(times, temperature);
        shift_credit_ -= group_.members().size();
        if (stopped_after(group_.members().size(), stop)) return false;
    }
    SELF_CHECK(check_times(times));
    return true;
}

void Walker::shift_random_group(Times& times, float temperature) {
    const int seed = random_seed(), period = landscape_.periods[seed];
    const int distance = log_uniform(1, period / 2 + 1, random_);
    const int trial = random_.below(2) ? distance : period - distance;
    const float threshold = landscape_.scale * log_uniform(least_threshold, greatest_threshold, random_);
    if (group_.grow_by_trial(seed, times, trial, threshold, std::max(landscape_.num_nodes() / 4, max_tree_size)))
        group_.shift(times, *moves_, temperature, random_);
}

bool Walker::stopped_after(int nodes, const Stop& stop) {
    if ((unpolled_work_ += int64_t(nodes) * landscape_.period) < work_per_poll) return false;
    unpolled_work_ = 0;
    return stop.requested();
}

Times Walker::graft(Times host, Times donor, int size) {
    if (landscape_.num_nodes() == landscape_.anchored) return host;
    add_images(host);
    add_images(donor);
    group_.grow_by_fit(random_seed(), donor, size, random_);
    for (const int node : group_.members()) {
        host[node] = donor[node];
        if (landscape_.anchored) landscape_.update_image(node, host);
    }
    group_.shift(host, *moves_, 0, random_);
    SELF_CHECK(check_times(host));
    host.resize(landscape_.num_nodes());
    return host;
}
