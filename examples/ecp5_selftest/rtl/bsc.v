// The error pattern of a binary symmetric channel: each bit is 1 with the chance CROSSOVER / 65536.

`timescale 1ns / 1ps
`default_nettype none

module bsc #(
    parameter [15:0] CROSSOVER = 0
) (
    input  wire       clk,
    input  wire       resetn,
    input  wire       step,
    output wire [7:0] flips
);

  wire [127:0] random;

  xorshift #(.SEED(64'h13198a2e03707344)) low (.clk(clk), .resetn(resetn), .step(step), .state(random[63:0]));
  xorshift #(.SEED(64'ha4093822299f31d0)) high (.clk(clk), .resetn(resetn), .step(step), .state(random[127:64]));

  genvar lane;
  generate
    for (lane = 0; lane < 8; lane = lane + 1) begin : lanes
      assign flips[lane] = random[16*lane+:16] < CROSSOVER;
    end
  endgenerate

endmodule

`resetall
