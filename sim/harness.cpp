// Streams beats from stdin through one core of harness.v to stdout, with no gaps and no stalls.
// Each output beat is followed by a byte of tuser.
//
//   harness encoder|decoder FRAMES IN_BEATS IN_BYTES OUT_BEATS OUT_BYTES MOST_CLOCKS

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vharness.h"
#include "native.h"

namespace {

struct Ports {
  CData &clock, &resetn, &in_valid, &in_ready, &in_last;
  CData &out_valid, &out_ready, &out_last, &out_user, &error;
  void *in_data, *out_data;  // Little-endian bytes, whatever their width.
};

#define PORTS(top, core)                                                                       \
  Ports {                                                                                      \
    top.core##_aclk, top.core##_aresetn, top.core##_s_axis_tvalid, top.core##_s_axis_tready,   \
        top.core##_s_axis_tlast, top.core##_m_axis_tvalid, top.core##_m_axis_tready,           \
        top.core##_m_axis_tlast, top.core##_m_axis_tuser, top.core##_framing_error,            \
        bytes_of(top.core##_s_axis_tdata), bytes_of(top.core##_m_axis_tdata)                   \
  }

}  // namespace

int main(int argc, char **argv) {
  if (argc != 8) return kMisused;
  const size_t frames = std::atoll(argv[2]), most_clocks = std::atoll(argv[7]);
  const size_t in_beats = std::atoll(argv[3]), in_bytes = std::atoll(argv[4]);
  const size_t out_beats = std::atoll(argv[5]), out_bytes = std::atoll(argv[6]);
  std::vector<char> in(frames * in_beats * in_bytes), out(frames * out_beats * (out_bytes + 1));
  if (std::fread(in.data(), 1, in.size(), stdin) != in.size()) return kMisused;

  std::FILE *const beats = private_stdout();
  if (!beats) return kMisused;

  VerilatedContext context;
  context.threads(1);
  Vharness top{&context};
  const Ports core = std::strcmp(argv[1], "encoder") ? PORTS(top, decoder) : PORTS(top, encoder);
  const size_t room_in = &core.clock == &top.encoder_aclk ? sizeof top.encoder_s_axis_tdata
                                                          : sizeof top.decoder_s_axis_tdata;
  const size_t room_out = &core.clock == &top.encoder_aclk ? sizeof top.encoder_m_axis_tdata
                                                           : sizeof top.decoder_m_axis_tdata;
  if (in_bytes > room_in || out_bytes > room_out) return broken("tdata is not as in the manifest");

  core.out_ready = 1;
  size_t sent = 0, received = 0;
  for (size_t clock = 0; received < frames * out_beats; ++clock) {
    if (clock == most_clocks) return kHung;
    core.resetn = clock > 0;
    core.in_valid = clock > 0 && sent < frames * in_beats;
    if (core.in_valid) {
      std::memcpy(core.in_data, &in[sent * in_bytes], in_bytes);
      core.in_last = (sent + 1) % in_beats == 0;
    }
    core.clock = 0;
    top.eval();
    if (context.gotFinish()) return broken("it calls $finish");
    if (core.error) return broken("framing_error rose");
    sent += core.in_valid && core.in_ready;
    if (core.out_valid) {
      char *const beat = &out[received * (out_bytes + 1)];
      std::memcpy(beat, core.out_data, out_bytes);
      beat[out_bytes] = core.out_user;
      if (core.out_last != (++received % out_beats == 0)) return broken("tlast is misplaced");
    }
    core.clock = 1;
    top.eval();
  }
  top.final();
  return std::fwrite(out.data(), 1, out.size(), beats) == out.size() ? 0 : kMisused;
}
