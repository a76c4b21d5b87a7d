// Pricing: the cheapest slot for one request, where a slot pays for the trains that it would evict.
//
// An A* search whose labels hold the span of times in which the train can reach a station. It tries only the moments
// at which a lane opens, so its work does not depend on the unit of time.
#pragma once

#include <utility>

#include "board.hpp"
#include "random.hpp"
#include "stop.hpp"

namespace slots {

struct Query {
    int request;
    Time earliest, arrive_by;
    const double* prices = nullptr;  // Of evicting each request; without them, none is evicted.
    double fixed_price = unaffordable;
    double noise = 0;   // The share by which prices vary.
    double hurry = 1;   // The price of arriving a unit later.
    double detour = 0;  // The price of running a unit longer.
    Time pause = 0;        // At some stations, leave up to so much later than needed.
    bool crawls = false;   // Rather run slowly, for however long, than lose time by stopping.
    bool relaxed = false;  // May come by a station again, and meet itself. With `crawls`, no slot is then missed.
    uint64_t salt = 0;
};

class Router {
public:
    Router(const Problem& problem, const Board& board, const Stop& stop)
        : problem_(problem), board_(board), stop_(stop) {}

    // Both return null if there is none, or when stopped.
    SlotPointer cheapest(const Query& query);
    // Without evictions. It is content with the travel time `enough`.
    SlotPointer fastest(Query query, Time enough);

    int64_t work = 0;

private:
    // What a path has paid, and for whom: the head of a list in `evictions_`.
    struct Bill { double price; int evicted; };
    struct Eviction { int owner, next; };
    struct Label {
        Bill bill;
        Time first, last, stopping;  // It can pass from `first` to `last`; to stand, it comes `stopping` later.
        int station, stage, parent, next_here;
        Call before;  // At the parent's station.
    };
    // To try leaving by `arc` at `time`. Or to end the trip; the ended trip is a label of its own.
    struct Step {
        double key;
        Time time;
        int label, arc;
        bool operator<(const Step& other) const { return key != other.key ? key > other.key : label < other.label; }
    };
    static constexpr int to_end = -1, ended = -2;

    const Problem& problem_;
    const Board& board_;
    const Stop& stop_;
    Query query_;
    const Request* request_;
    Guide guide_;
    std::vector<Label> labels_;
    std::vector<Eviction> evictions_;
    std::vector<Step> steps_;
    std::vector<int> first_at_;  // By stage and station, the head of a list of labels.

    double chance(uint64_t what) const { return Random(query_.salt ^ (what << 20)).uniform(); }
    int& first_at(int stage, int station) { return first_at_[stage * problem_.stations.size() + station]; }
    bool is_evicted(const Bill& bill, int owner) const;
    bool evict(Bill& bill, int owner);
    bool is_dominated(const Label& label);
    bool outdoes_later(const Label& label, Time time) const;
    bool has_choices_of(const Label& label, int came) const;
    Time first_departure(int label, int arc) const;
    Time least_dwell(const Label& label, int arc) const;
    double detour_price(const Label& label, int arc) const;
    Bill stay(Bill bill, int came, Time earliest_arrival, Call& call);
    bool cross(Bill& bill, const std::vector<Crossing>& crossings, Time time);
    Time next_opening(const std::vector<Crossing>& crossings, Time time) const;
    Time last_free(const Bill& bill, const std::vector<Crossing>& crossings, Time time) const;
    void arrive(const Label& label);
    void add(const Label& label);
    void plan(int label, int arc, Time time);
    void take(const Step& step);
    void run(int label, const Call& call, Bill bill);
    SlotPointer slot_of(int label) const;
    void check_slot(const Slot& slot, const Bill& bill) const;
};

}  // namespace slots
