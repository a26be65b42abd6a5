// The self-test on a ULX3S board. FIRE1 restarts it.

`timescale 1ns / 1ps
`default_nettype none

module ulx3s_top (
    input  wire       clk_25mhz,
    input  wire       fire1,
    output wire [7:0] led,
    output wire       ftdi_rxd
);

  // Holds reset after configuration, and synchronises the button.
  reg [3:0] released = 0;
  always @(posedge clk_25mhz) released <= {released[2:0], !fire1};

  wire [47:0] frames, block_errors, bit_errors, channel_flips;
  wire fault;

  selftest selftest (
      .clk(clk_25mhz),
      .resetn(released[3]),
      .frames(frames),
      .block_errors(block_errors),
      .bit_errors(bit_errors),
      .channel_flips(channel_flips),
      .fault(fault)
  );

  reporter reporter (
      .clk(clk_25mhz),
      .resetn(released[3]),
      .counters({frames, block_errors, bit_errors, channel_flips}),
      .tx(ftdi_rxd)
  );

  assign led = {fault, frames[14], block_errors[5:0]};

endmodule

`resetall
