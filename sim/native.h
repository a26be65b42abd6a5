// What harness.cpp and nr_harness.cpp share.

#pragma once

#include <unistd.h>

#include <cstdio>

// The last two are a core's fault.
constexpr int kMisused = 2, kHung = 3, kBroken = 4;

template <typename Port>
void *bytes_of(Port &port) {
  return &reinterpret_cast<char &>(port);
}

inline int broken(const char *reason) {
  std::fflush(stdout);
  std::fprintf(stderr, "\n%s", reason);
  return kBroken;
}

// Takes stdout for the beats, since what the Verilog prints must stay out of them. Null on failure.
inline std::FILE *private_stdout() {
  std::FILE *const file = fdopen(dup(STDOUT_FILENO), "wb");
  return file && dup2(STDERR_FILENO, STDOUT_FILENO) >= 0 ? file : nullptr;
}
