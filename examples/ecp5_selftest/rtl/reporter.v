// Prints four 48-bit counters in hexadecimal on a serial line (8N1), over and over.

`timescale 1ns / 1ps
`default_nettype none

module reporter #(
    parameter CLOCKS_PER_BIT = 217,  // 115200 baud at 25 MHz.
    parameter PAUSE_CLOCKS = 25_000_000
) (
    input  wire         clk,
    input  wire         resetn,
    input  wire [191:0] counters,
    output wire         tx
);

  reg [191:0] digits;
  reg [ 24:0] waiting;
  reg [  9:0] frame;  // Start bit, character and stop bit, lowest first.
  reg [3:0] bits_left, column;
  reg  [2:0] field;

  wire [3:0] digit = digits[191:188];
  wire [7:0] hex = digit < 10 ? "0" + digit : "a" - 8'd10 + digit;
  wire [7:0] character = field == 4 ? 8'h0a : column < 12 ? hex : field == 3 ? 8'h0d : " ";

  assign tx = frame[0];

  always @(posedge clk)
    if (!resetn) begin
      {waiting, bits_left, column} <= 0;
      frame <= 10'h3ff;
      field <= 5;
    end else if (waiting != 0) begin
      waiting <= waiting - 1;
    end else if (bits_left != 0) begin
      frame <= {1'b1, frame[9:1]};
      bits_left <= bits_left - 1;
      waiting <= CLOCKS_PER_BIT - 1;
    end else if (field == 5) begin
      digits <= counters;
      {field, column} <= 0;
      waiting <= PAUSE_CLOCKS;
    end else begin
      frame <= {1'b1, character, 1'b0};
      bits_left <= 9;
      waiting <= CLOCKS_PER_BIT - 1;
      if (column < 12) digits <= digits << 4;
      column <= column == 12 ? 4'd0 : column + 4'd1;
      if (column == 12 || field == 4) field <= field + 3'd1;
    end

endmodule

`resetall
