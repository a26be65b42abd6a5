// Pattern -> encoder -> BSC -> decoder -> error counters.

`timescale 1ns / 1ps
`default_nettype none

module selftest #(
    parameter [15:0] CROSSOVER = 3736  // 0.057, the design point.
) (
    input  wire        clk,
    input  wire        resetn,
    output reg  [47:0] frames,
    output reg  [47:0] block_errors,
    output reg  [47:0] bit_errors,
    output reg  [47:0] channel_flips,
    output reg         fault           // Framing was lost, which must never happen.
);

  wire [7:0] message, code, flips, decoded, expected;
  wire message_ready, message_last, code_valid, code_ready, code_last;
  wire decoded_valid, decoded_last, expected_last, encoder_error, decoder_error;
  wire sent = code_valid && code_ready;

  pattern source (.clk(clk), .resetn(resetn), .step(message_ready), .data(message), .last(message_last));

  link_encoder encoder (
      .aclk(clk),
      .aresetn(resetn),
      .s_axis_tdata(message),
      .s_axis_tvalid(resetn),
      .s_axis_tready(message_ready),
      .s_axis_tlast(message_last),
      .m_axis_tdata(code),
      .m_axis_tvalid(code_valid),
      .m_axis_tready(code_ready),
      .m_axis_tlast(code_last),
      .framing_error(encoder_error)
  );

  bsc #(.CROSSOVER(CROSSOVER)) channel (.clk(clk), .resetn(resetn), .step(sent), .flips(flips));

  link_decoder decoder (
      .aclk(clk),
      .aresetn(resetn),
      .s_axis_tdata(code ^ flips),
      .s_axis_tvalid(code_valid),
      .s_axis_tready(code_ready),
      .s_axis_tlast(code_last),
      .m_axis_tdata(decoded),
      .m_axis_tvalid(decoded_valid),
      .m_axis_tready(1'b1),
      .m_axis_tlast(decoded_last),
      .framing_error(decoder_error)
  );

  pattern copy (.clk(clk), .resetn(resetn), .step(decoded_valid), .data(expected), .last(expected_last));

  function [47:0] ones(input [7:0] bits);
    integer place;
    reg [3:0] count;
    begin
      count = 0;
      for (place = 0; place < 8; place = place + 1) count = count + {3'd0, bits[place]};
      ones = {44'd0, count};
    end
  endfunction

  reg  spoilt;  // An earlier beat of this frame was wrong.
  wire wrong = spoilt || decoded != expected;

  always @(posedge clk)
    if (!resetn) begin
      {frames, block_errors, bit_errors, channel_flips, fault, spoilt} <= 0;
    end else begin
      if (sent) channel_flips <= channel_flips + ones(flips);
      if (decoded_valid) begin
        bit_errors <= bit_errors + ones(decoded ^ expected);
        spoilt <= wrong && !decoded_last;
        if (decoded_last) frames <= frames + 1;
        if (decoded_last && wrong) block_errors <= block_errors + 1;
      end
      if (encoder_error || decoder_error || (decoded_valid && decoded_last != expected_last)) fault <= 1;
    end

endmodule

`resetall
