// Python with the sanitizers linked in, which the modules of a sanitized build need. See `make test-sanitized`.
#include <Python.h>

// Python does not free everything at exit. An abort, as of a failed assertion, gets a report with its stack.
// A short quarantine keeps the many processes of the tests quick and small.
extern "C" const char* __asan_default_options() {
    return "detect_leaks=0:handle_abort=1:allocator_may_return_null=1:quarantine_size_mb=16:malloc_context_size=8";
}

extern "C" const char* __ubsan_default_options() { return "print_stacktrace=1"; }

int main(int count, char** words) { return Py_BytesMain(count, words); }
