// Whether AVX2 and AVX-512 variants are built. Microsoft's runtime has no __builtin_cpu_supports to choose among them.
#pragma once

#if defined(__x86_64__) && !defined(_MSC_VER)
#define WIDE_VECTORS
#endif
