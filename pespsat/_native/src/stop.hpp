// The native side of pespsat.runtime.budget.Budget.
#pragma once

#include <chrono>
#include <cstdint>

class Stop {
public:
    Stop(const volatile uint8_t* flag, double seconds) : flag_(flag), deadline_(now() + seconds) {}

    // Reads the clock, which takes some 25 ns: ask once per batch of work.
    bool requested() const { return *flag_ || now() >= deadline_; }

private:
    static double now() {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    }

    const volatile uint8_t* flag_;
    double deadline_;
};
