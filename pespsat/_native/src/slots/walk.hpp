// Builds slots by a walk: a request takes its cheapest slot, and those that it evicts are priced in their turn.
#pragma once

#include <cmath>
#include <numeric>
#include <tuple>

#include "router.hpp"

namespace slots {

// pespsat/slots/search.py explains these.
struct Style {
    bool shortens;
    double temperature, noise, detour, wear, shuffling;
    int depth;
};

class Walk {
public:
    // `alone` is each request's least travel time, or negative if it cannot run.
    Walk(const Problem& problem, std::vector<Time> alone, uint64_t seed)
        : problem_(problem), alone_(std::move(alone)), board_(problem), random_(seed), placed_(alone_.size()),
          best_(alone_.size()), place_(alone_.size()), is_changed_(alone_.size()) {
        for (size_t request = 0; request < alone_.size(); ++request) {
            prices_.push_back(problem.requests[request].weight);
            if (alone_[request] >= 0) place_[request] = order_.size(), order_.push_back(request);
        }
        waiting_ = order_.size();
    }

    Slots current() const { return without_nulls(placed_); }
    Slots best() const { return without_nulls(best_); }

    void move_to(const Slots& slots) {
        Slots wanted(placed_.size());
        for (const SlotPointer& slot : slots) wanted[slot->request] = slot;
        for (size_t request = 0; request < wanted.size(); ++request)
            if (wanted[request] != placed_[request]) set(request, wanted[request]);
        keep_as_best();
    }

    // Gives each request in turn its earliest arrival that evicts nobody.
    void fill(const std::vector<int64_t>& requests, const Stop& stop) {
        Router router(problem_, board_, stop);
        for (const int request : requests) {
            if (placed_[request] || alone_[request] < 0 || stop.requested()) continue;
            Query query = plain(request);
            SlotPointer slot = router.cheapest(query);
            query.crawls = true;
            set(request, slot ? slot : router.cheapest(query));
        }
        keep_as_best();
        SELF_CHECK(check_state());
    }

    // Gives each placed request in turn the earliest of its fastest slots.
    void tighten(const std::vector<int64_t>& requests, const Stop& stop) {
        Router router(problem_, board_, stop);
        for (const int request : requests) {
            const SlotPointer old = placed_[request];
            if (!old || stop.requested()) continue;
            set(request, nullptr);
            const SlotPointer slot = router.fastest(plain(request), alone_[request]);
            set(request, slot && slot->travel_time() <= old->travel_time() ? slot : old);
        }
        keep_as_best();
        SELF_CHECK(check_state());
    }

    // Returns a sample of at most `room` of the slots that it has placed on its way.
    Slots run(const Style& style, int64_t work, size_t room, const Stop& stop) {
        Router router(problem_, board_, stop);
        Slots built;
        size_t seen = 0;
        keep_as_best();
        while (router.work < work && (style.shortens ? order_.size() : waiting_) && !stop.requested()) {
            ++router.work;
            SELF_CHECK_AT_TIMES(16 * placed_.size() + problem_.fixed.size(), check_state());
            if (!try_move(style, router)) continue;
            for (const auto& [request, before] : log_) {
                if (before || !placed_[request]) continue;
                if (seen++ < room) built.push_back(placed_[request]);
                else if (const size_t at = random_.bits() % seen; at < room) built[at] = placed_[request];
            }
            if (score_ > best_score_) keep_as_best();
        }
        SELF_CHECK(check_state());
        return built;
    }

private:
    using Score = std::pair<int64_t, Time>;  // The weight, and the negated travel time.

    const Problem& problem_;
    std::vector<Time> alone_;
    Board board_;
    Random random_;
    Slots placed_, best_;
    Score score_{}, best_score_{};
    Time load_ = 0;                   // The sum of `alone_` over the placed requests.
    std::vector<int> order_, place_;  // The requests that can run, the `waiting_` ones first; and where each is.
    size_t waiting_;
    std::vector<double> prices_;
    std::vector<int> changed_, evicted_;
    std::vector<char> is_changed_;
    std::vector<std::pair<int, SlotPointer>> log_;

    static Slots without_nulls(Slots slots) {
        slots.erase(std::remove(slots.begin(), slots.end(), nullptr), slots.end());
        return slots;
    }

    void check_state() const;

    void keep_as_best() {
        for (const int request : changed_) best_[request] = placed_[request], is_changed_[request] = false;
        changed_.clear();
        best_score_ = score_;
    }

    void set(int request, SlotPointer slot) {
        const auto count = [&](const Slot& counted, int sign, size_t place) {
            score_.first += sign * problem_.requests[request].weight;
            score_.second -= sign * counted.travel_time();
            load_ += sign * alone_[request];
            std::swap(order_[place], order_[place_[request]]);
            place_[order_[place_[request]]] = place_[request];
            place_[request] = place;
        };
        assert(alone_[request] >= 0 && (!slot || slot->request == request));
        if (placed_[request]) board_.remove(*placed_[request]), count(*placed_[request], -1, waiting_++);
        if (slot) board_.add(*slot), count(*slot, 1, --waiting_);
        placed_[request] = std::move(slot);
        if (!std::exchange(is_changed_[request], true)) changed_.push_back(request);
    }

    void change(int request, SlotPointer slot) {
        log_.emplace_back(request, placed_[request]);
        set(request, std::move(slot));
    }

    void force(const SlotPointer& slot) {
        const size_t first = evicted_.size();
        board_.for_clashes(*slot, [&](const Use&, const Use& other) {
            if (std::find(evicted_.begin() + first, evicted_.end(), other.owner) == evicted_.end())
                evicted_.push_back(other.owner);
        });
        for (size_t at = first; at < evicted_.size(); ++at) change(evicted_[at], nullptr);
        change(slot->request, slot);
    }

    Query plain(int request) const {
        return {request, problem_.requests[request].earliest, problem_.requests[request].arrive_by};
    }

    // In units of the request's weight, which it pays for a detour as long as its way, or arriving as much later.
    Query varied(int request, double detour, double hurry) {
        Query query = plain(request);
        const double unit = double(problem_.requests[request].weight) / std::max<Time>(alone_[request], 1);
        query.detour = detour * unit * random_.uniform(), query.hurry = hurry * unit;
        query.salt = random_.bits();
        query.crawls = !random_.below(4);
        return query;
    }

    void delay_at_random(Query& query) {
        const Request& request = problem_.requests[query.request];
        const Time spare = std::max<Time>(request.arrive_by - alone_[query.request] - request.earliest, 0);
        query.earliest += random_.bits() % (std::min(request.latest - request.earliest, spare) + 1);
        if (!random_.below(4)) query.pause = std::min(spare, problem_.widest_gap);
    }

    SlotPointer evicting(int request, const Style& style, Router& router, bool at_random, double hurry) {
        Query query = varied(request, style.detour, hurry);
        query.prices = prices_.data(), query.noise = style.noise;
        if (at_random) delay_at_random(query);
        return router.cheapest(query);
    }

    SlotPointer free(int request, const Style& style, Router& router) {
        if (!style.shortens) return router.cheapest(varied(request, style.detour, 1e-3));
        return router.fastest(varied(request, 0, 1), alone_[request]);
    }

    bool try_move(const Style& style, Router& router) {
        const bool moves_placed = waiting_ < order_.size() && (!waiting_ || random_.uniform() < style.shuffling);
        const int request =
            order_[moves_placed ? waiting_ + random_.below(order_.size() - waiting_) : random_.below(waiting_)];
        const Time excess = moves_placed ? placed_[request]->travel_time() - alone_[request] : 0;
        if (style.shortens && moves_placed && !excess && random_.below(8)) return false;
        const Score before = score_;
        const Time load = load_;
        log_.clear(), evicted_.clear();
        if (moves_placed) change(request, nullptr);

        // To save time, a train must find its delay dearer than an eviction or two.
        const double hurry = style.shortens ? 4 * random_.uniform() * alone_[request] / (excess + 1) : 1e-3;
        const bool only_tightens = style.shortens && excess && random_.below(2);
        const SlotPointer slot = only_tightens
                                     ? free(request, style, router)
                                     : evicting(request, style, router, moves_placed || random_.below(2), hurry);
        if (slot) force(slot);
        for (int depth = random_.below(style.depth + 1); !evicted_.empty();) {
            std::swap(evicted_[random_.below(evicted_.size())], evicted_.back());
            const int next = evicted_.back();
            evicted_.pop_back();
            SlotPointer found = free(next, style, router);
            if (!found && depth-- > 0) found = evicting(next, style, router, false, 1e-3);
            if (found) force(found);
        }

        const double weight = problem_.requests[request].weight, length = std::max<Time>(alone_[request], 1);
        const double gain = (score_.first - before.first) / weight;
        const double margin = -style.temperature * std::log(random_.uniform());
        const bool accepts = !style.shortens ? gain - style.wear * (load_ - load) / length + margin >= 0
                             : gain          ? gain > 0
                                             : (score_.second - before.second) / length + margin >= 0;
        // Now and then any move passes, which frees a few trains that hold each other in place.
        if (slot && (accepts || !random_.below(10 * order_.size()))) return true;
        for (auto entry = log_.rbegin(); entry != log_.rend(); ++entry) set(entry->first, entry->second);
        return false;
    }
};

}  // namespace slots
