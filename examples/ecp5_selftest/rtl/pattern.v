// Pseudo-random messages, a byte a beat. Two instances give the same ones.

`timescale 1ns / 1ps
`default_nettype none

module pattern #(
    parameter K = 410
) (
    input  wire       clk,
    input  wire       resetn,
    input  wire       step,
    output wire [7:0] data,
    output wire       last
);

  localparam BEATS = (K + 7) / 8;
  localparam [7:0] LAST_MASK = 8'hff >> (8 * BEATS - K);

  wire [63:0] random;
  reg  [15:0] beat;

  xorshift #(.SEED(64'h243f6a8885a308d3)) generator (.clk(clk), .resetn(resetn), .step(step), .state(random));

  assign last = beat == BEATS - 1;
  assign data = last ? random[63:56] & LAST_MASK : random[63:56];

  always @(posedge clk)
    if (!resetn) beat <= 0;
    else if (step) beat <= last ? 16'd0 : beat + 16'd1;

endmodule

`resetall
