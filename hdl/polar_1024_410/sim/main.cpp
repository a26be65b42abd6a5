// cocotb's main program for Verilator, with the harness's batch clock added.
//
// Verilator runs a Verilog delay only with --timing, which needs C++20 and is slower. cocotb asks
// the model for its next event, so the model can supply the clock's edges here instead.

#include "Vtop.h"
#include "verilated.h"

struct ClockedHarness : Vtop {
  using Vtop::Vtop;

  bool eventsPending() { return playing || batch_clock; }

  // Unless waves are wanted at every edge, one call plays the whole batch.
  uint64_t nextTimeSlot() {
    const uint64_t half_period_ps = 5000;
    for (uint64_t time = sc_time_stamp() + half_period_ps;; time += half_period_ps) {
      batch_clock = !batch_clock;
      if (VM_TRACE || !playing || Verilated::gotFinish()) return time;
      eval_step();
    }
  }
};

#define Vtop ClockedHarness
#include "cocotb_main.cpp"
