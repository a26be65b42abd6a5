// Runs the self-test at the design point and on a far noisier channel, and reads a serial line.

`timescale 1ns / 1ps
`default_nettype none

module selftest_tb;

  localparam FRAMES = 12, CLOCKS_PER_BIT = 4;
  localparam [191:0] SAMPLE = 192'h0123456789ab_cdef00000000_000000000001_ffffffffffff;

  reg clk = 0, resetn = 0;
  always #20 clk = ~clk;

  wire [47:0] frames, block_errors, bit_errors, flips, noisy_block_errors, noisy_bit_errors;
  wire fault, noisy_fault, tx;

  selftest design_point (clk, resetn, frames, block_errors, bit_errors, flips, fault);
  selftest #(.CROSSOVER(13107)) noisy (clk, resetn, , noisy_block_errors, noisy_bit_errors, , noisy_fault);
  reporter #(.CLOCKS_PER_BIT(CLOCKS_PER_BIT), .PAUSE_CLOCKS(10)) reporter (clk, resetn, SAMPLE, tx);

  task require(input condition, input [8*40-1:0] what);
    if (condition !== 1) $fatal(1, "FAIL: %0s", what);
  endtask

  reg [8*53-1:0] line;
  reg [7:0] character;

  initial begin
    repeat (2) @(posedge clk);
    resetn <= 1;
    repeat (53) begin
      @(negedge tx) repeat (CLOCKS_PER_BIT / 2) @(posedge clk);
      repeat (8) begin
        repeat (CLOCKS_PER_BIT) @(posedge clk);
        character = {tx, character[7:1]};
      end
      line = {line, character};
    end
    require(line == "0123456789ab cdef00000000 000000000001 ffffffffffff\015\n", "the serial line");

    wait (frames == FRAMES) @(posedge clk);
    $display("BSC(0.057): %0d frames, %0d flips, %0d block errors", frames, flips, block_errors);
    $display("BSC(0.2): %0d block errors, %0d bit errors", noisy_block_errors, noisy_bit_errors);
    require(!fault && !noisy_fault, "framing");
    // The channel runs about two frames ahead of the counters.
    require(flips > 50 * FRAMES && flips < 66 * (FRAMES + 3), "the channel's flip rate");
    require(block_errors == 0 && bit_errors == 0, "no errors at the design point");
    require(noisy_block_errors == FRAMES && noisy_bit_errors > 10 * FRAMES, "errors are counted");
    $display("PASS");
    $finish;
  end

  initial #2_000_000 $fatal(1, "FAIL: hung");

endmodule

`resetall
