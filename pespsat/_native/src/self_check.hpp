// The build option PESPSAT_SELF_CHECKS turns on `assert`, and adds each module's checks.cpp. Its functions recompute
// from scratch what a search updates step by step, and assert that the two agree. They change no state and draw none of
// the search's random numbers, so a run takes the same course with them. A release holds none of this.
#pragma once

#include <cassert>
#include <cmath>
#include <cstdint>

#ifdef PESPSAT_SELF_CHECKS
constexpr bool self_checks = true;
#else
constexpr bool self_checks = false;
#endif

// Lets a check spend a fixed effort for each time that it could run. Small inputs are then checked at every step.
class Throttle {
public:
    // The cost is about the number of entries that the check reads.
    bool is_due(double cost) {
        if ((credit_ += effort_per_step) < cost) return false;
        credit_ = 0;
        return true;
    }

private:
    static constexpr double effort_per_step = 32;
    double credit_ = 0;
};

#define SELF_CHECK(...)                         \
    do {                                        \
        if constexpr (self_checks) __VA_ARGS__; \
    } while (false)

// `cost` is that of the check for `Throttle`, divided by the size of the step where a step is long.
#define SELF_CHECK_AT_TIMES(cost, ...)              \
    do {                                            \
        if constexpr (self_checks) {                \
            thread_local Throttle throttle;         \
            if (throttle.is_due(cost)) __VA_ARGS__; \
        }                                           \
    } while (false)

// For sums of floating-point numbers, which depend on their order. Infinities are close to themselves.
inline bool is_close(double first, double second, double tolerance) {
    return first == second || std::abs(first - second) <= tolerance;
}
