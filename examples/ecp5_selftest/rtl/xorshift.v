// Marsaglia's 64-bit xorshift generator.

`timescale 1ns / 1ps
`default_nettype none

module xorshift #(
    parameter [63:0] SEED = 1
) (
    input  wire        clk,
    input  wire        resetn,
    input  wire        step,
    output reg  [63:0] state
);

  wire [63:0] first = state ^ (state << 13);
  wire [63:0] second = first ^ (first >> 7);

  always @(posedge clk)
    if (!resetn) state <= SEED;
    else if (step) state <= second ^ (second << 17);

endmodule

`resetall
