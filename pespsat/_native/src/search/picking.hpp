// An alternative for each of many choices, such that the alternatives and the rivalries between them cost little.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "self_check.hpp"

class Picking {
public:
    using Ints = std::vector<int32_t>;

    // Problems consist of choices, those of alternatives, and those of `takings`; each `first_` list ends with the total.
    // The takings `ones[i]` and `others[i]`, which belong to two choices of one problem, meet in `rivalries[i]`.
    Picking(Ints first_choices, Ints first_alternatives, Ints first_takings, Ints takings, const Ints& ones,
            const Ints& others, const Ints& rivalries)
        : first_choices_(std::move(first_choices)), first_alternatives_(std::move(first_alternatives)),
          first_takings_(std::move(first_takings)), takings_(std::move(takings)) {
        for (const int taking : takings_) rivals_.resize(std::max<size_t>(rivals_.size(), taking + 1));
        for (size_t i = 0; i < ones.size(); ++i) {
            rivals_.at(ones[i]).emplace_back(others.at(i), rivalries.at(i));
            rivals_.at(others[i]).emplace_back(ones[i], rivalries[i]);
            num_rivalries_ = std::max<size_t>(num_rivalries_, rivalries[i] + 1);
        }
    }

    bool fits(size_t num_costs, size_t num_weights) const {
        return num_costs + 1 == first_takings_.size() && num_weights >= num_rivalries_;
    }

    // The alternative of each choice. Costs and weights are whole numbers. Sums from `clash` on are avoided if that is
    // soon done, and failing that those from `barred` on.
    Ints pick(const double* costs, const double* weights, double clash, double barred) const {
        Search search(*this, costs, weights);
        for (size_t problem = 0; problem + 1 < first_choices_.size(); ++problem)
            search.solve(first_choices_[problem], first_choices_[problem + 1], clash, barred);
        return search.picked();
    }

private:
    class Search {
    public:
        Search(const Picking& of, const double* costs, const double* weights)
            : of_(of), costs_(costs), weights_(weights), loads_(of.rivals_.size()),
              picked_(of.first_alternatives_.size() - 1, -1) {}

        void solve(int first, int end, double clash, double barred) {
            first_ = first, end_ = end;
            if (!avoid(clash) && !avoid(barred))
                for (int choice = first; choice < end; ++choice) take(choice, cheapest(choice));
            for (int pass = 0, changed = 1; changed && pass < most_passes; ++pass) {
                changed = 0;
                for (int choice = first; choice < end; ++choice)
                    if (const int best = cheapest(choice); cost(best) < cost(picked_[choice])) {
                        take(choice, best);
                        changed = 1;
                    }
            }
        }

        Ints picked() const {
            SELF_CHECK(check_loads());
            return picked_;
        }

    private:
        static constexpr int steps_per_choice = 40, most_passes = 4;

        double cost(int alternative) const {
            double sum = costs_[alternative];
            for (int place = of_.first_takings_[alternative]; place < of_.first_takings_[alternative + 1]; ++place)
                sum += loads_[of_.takings_[place]];
            return sum;
        }

        int cheapest(int choice) const {
            int best = of_.first_alternatives_[choice];
            for (int other = best + 1; other < of_.first_alternatives_[choice + 1]; ++other)
                if (cost(other) < cost(best)) best = other;
            return best;
        }

        void load(int alternative, int sign) {
            for (int place = of_.first_takings_[alternative]; place < of_.first_takings_[alternative + 1]; ++place)
                for (const auto& [other, rivalry] : of_.rivals_[of_.takings_[place]]) loads_[other] += sign * weights_[rivalry];
        }

        void take(int choice, int alternative) {
            if (picked_[choice] >= 0) load(picked_[choice], -1);
            if (alternative >= 0) load(alternative, 1);
            picked_[choice] = alternative;
        }

        bool avoid(double limit) {
            steps_left_ = steps_per_choice * (end_ - first_);
            return backtrack(limit);
        }

        // Always at the choice with the fewest alternatives left, and of those at the one with the cheapest.
        bool backtrack(double limit) {
            int next = -1;
            std::pair<int, double> urgency;
            for (int choice = first_; choice < end_; ++choice) {
                if (picked_[choice] >= 0) continue;
                std::pair<int, double> own(0, limit);
                for (int other = of_.first_alternatives_[choice]; other < of_.first_alternatives_[choice + 1]; ++other)
                    if (const double price = cost(other); price < limit) own = {own.first + 1, std::min(own.second, price)};
                if (next < 0 || own < urgency) next = choice, urgency = own;
            }
            if (next < 0) return true;
            std::vector<std::pair<double, int>> open;
            for (int other = of_.first_alternatives_[next]; other < of_.first_alternatives_[next + 1]; ++other)
                if (const double price = cost(other); price < limit) open.emplace_back(price, other);
            std::sort(open.begin(), open.end());
            for (size_t i = 0; i < open.size() && steps_left_-- > 0; ++i) {
                take(next, open[i].second);
                if (backtrack(limit)) return true;
                take(next, -1);
            }
            return false;
        }

        void check_loads() const;

        const Picking& of_;
        const double *costs_, *weights_;
        std::vector<double> loads_;  // By taking, what its rivalries with the picked alternatives weigh.
        Ints picked_;
        int first_ = 0, end_ = 0, steps_left_ = 0;
    };

    Ints first_choices_, first_alternatives_, first_takings_, takings_;
    std::vector<std::vector<std::pair<int32_t, int32_t>>> rivals_;  // By taking: the other one, and their rivalry.
    size_t num_rivalries_ = 0;
};
