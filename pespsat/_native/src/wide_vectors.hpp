// Which vector instructions are built and used. Microsoft's runtime has no __builtin_cpu_supports to choose among them.
#pragma once

#include <cstdlib>
#include <string>

#if defined(__x86_64__) && !defined(_MSC_VER)
#define WIDE_VECTORS
#endif

// The widest instruction set that the processor has and the variable PESPSAT_SIMD allows.
inline const std::string& instruction_set() {
    static const std::string chosen = [] {
#ifdef WIDE_VECTORS
        const char* variable = std::getenv("PESPSAT_SIMD");
        const std::string allowed = variable ? variable : "";
        if (allowed != "portable" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
            return allowed != "avx2" && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")
                       ? "avx512"
                       : "avx2";
#endif
        return "portable";
    }();
    return chosen;
}
