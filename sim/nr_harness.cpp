// Streams config beats and data beats from stdin through one core of harness.v.
//
//   harness encoder|decoder CONFIGS BEATS IN_BYTES OUT_BYTES FRAMES GAPS CONFIG_GAPS STALLS RESET
//
// Stdin has the configs, and then the beats, each followed by a byte of tlast. Each output beat is
// followed by a byte of tlast and tuser, and then by two 32-bit counts: the clocks since the first
// input, and the framing errors so far. Gaps and stalls are chances, in 256ths. At clock RESET,
// unless that is 0, the core is reset and the run starts again.

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>
#include <vector>

#include "Vharness.h"
#include "native.h"

namespace {

// No block keeps every port still for so long.
constexpr uint32_t kPatience = 50000;

struct Ports {
  CData &clock, &resetn, &config_valid, &config_ready, &in_valid, &in_ready, &in_last;
  CData &out_valid, &out_ready, &out_last, &out_user, &error;
  QData &config;
  void *in_data, *out_data;  // Little-endian bytes, whatever their width.
  size_t in_room, out_room;
};

#define PORTS(top, core)                                                                          \
  Ports {                                                                                         \
    top.core##_aclk, top.core##_aresetn, top.core##_s_axis_config_tvalid,                         \
        top.core##_s_axis_config_tready, top.core##_s_axis_tvalid, top.core##_s_axis_tready,      \
        top.core##_s_axis_tlast, top.core##_m_axis_tvalid, top.core##_m_axis_tready,              \
        top.core##_m_axis_tlast, top.core##_m_axis_tuser, top.core##_framing_error,               \
        top.core##_s_axis_config_tdata, bytes_of(top.core##_s_axis_tdata),                        \
        bytes_of(top.core##_m_axis_tdata), sizeof top.core##_s_axis_tdata,                        \
        sizeof top.core##_m_axis_tdata                                                            \
  }

void append(std::vector<char> &out, const void *bytes, size_t count) {
  out.insert(out.end(), static_cast<const char *>(bytes), static_cast<const char *>(bytes) + count);
}

}  // namespace

int main(int argc, char **argv) {
  if (argc != 11) return kMisused;
  const auto number = [&](int place) -> size_t { return std::atoll(argv[place]); };
  const size_t beats = number(3), in_bytes = number(4), out_bytes = number(5), frames = number(6);
  const size_t gaps = number(7), config_gaps = number(8), stalls = number(9);
  size_t reset_at = number(10);
  std::vector<uint64_t> configs(number(2));
  std::vector<char> in(beats * (in_bytes + 1)), out;
  if (std::fread(configs.data(), 8, configs.size(), stdin) != configs.size()) return kMisused;
  if (std::fread(in.data(), 1, in.size(), stdin) != in.size()) return kMisused;

  std::FILE *const results = private_stdout();
  if (!results) return kMisused;

  VerilatedContext context;
  context.threads(1);
  Vharness top{&context};
  const Ports core = std::strcmp(argv[1], "encoder") ? PORTS(top, decoder) : PORTS(top, encoder);
  if (in_bytes > core.in_room || out_bytes > core.out_room)
    return broken("tdata is not as in the manifest");

  std::mt19937_64 random(reset_at);
  const auto chance = [&](size_t share) { return random() % 256 < share; };
  size_t configured = 0, sent = 0, received = 0;
  uint32_t clock = 0, errors = 0, still = 0;
  for (bool is_reset = true; is_reset || reset_at || received < frames; ++clock) {
    if (is_reset) {
      core.resetn = core.config_valid = core.in_valid = core.clock = 0;
      top.eval();
      core.clock = 1;
      top.eval();
      core.resetn = 1;
      configured = sent = received = clock = errors = still = 0;
      out.clear();
    }
    if (!core.config_valid) {
      core.config_valid = configured < configs.size() && !chance(config_gaps);
      core.config = core.config_valid ? configs[configured] : random();
    }
    if (!core.in_valid) {
      core.in_valid = sent < beats && !chance(gaps);
      const char *const beat = &in[(core.in_valid ? sent : random() % beats) * (in_bytes + 1)];
      std::memcpy(core.in_data, beat, in_bytes);
      core.in_last = beat[in_bytes];
    }
    core.out_ready = !chance(stalls);
    core.clock = 0;
    top.eval();
    if (context.gotFinish()) return broken("it calls $finish");
    const bool takes_config = core.config_valid && core.config_ready;
    const bool takes = core.in_valid && core.in_ready, gives = core.out_valid && core.out_ready;
    errors += core.error;
    if (gives) {
      const char marks = core.out_last | core.out_user << 1;
      append(out, core.out_data, out_bytes);
      append(out, &marks, 1);
      append(out, &clock, 4);
      append(out, &errors, 4);
      received += core.out_last;
      if (out.size() > (frames + 1) * 16385 * (out_bytes + 9)) return broken("tlast never comes");
    }
    core.clock = 1;
    top.eval();
    if (takes_config) ++configured, core.config_valid = 0;
    if (takes) ++sent, core.in_valid = 0;
    still = takes_config || takes || gives ? 0 : still + 1;
    if (still == kPatience) return kHung;
    is_reset = reset_at && clock + 1 == reset_at;
    if (is_reset) reset_at = 0;
  }
  top.final();
  return std::fwrite(out.data(), 1, out.size(), results) == out.size() ? 0 : kMisused;
}
