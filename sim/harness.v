// Both cores side by side, each on its own clock. run.py defines the macros from manifest.json.

`timescale 1ns / 1ps
`default_nettype none

module harness (
    input  wire encoder_aclk,
    input  wire encoder_aresetn,
`ifdef NR
    input  wire [63:0] encoder_s_axis_config_tdata,
    input  wire encoder_s_axis_config_tvalid,
    output wire encoder_s_axis_config_tready,
`endif
    input  wire [`ENCODER_S_WIDTH-1:0] encoder_s_axis_tdata,
    input  wire encoder_s_axis_tvalid,
    output wire encoder_s_axis_tready,
    input  wire encoder_s_axis_tlast,
    output wire [`ENCODER_M_WIDTH-1:0] encoder_m_axis_tdata,
    output wire encoder_m_axis_tvalid,
    input  wire encoder_m_axis_tready,
    output wire encoder_m_axis_tlast,
`ifdef NR
    output wire [1:0] encoder_m_axis_tuser,
`else
    output wire encoder_m_axis_tuser,
`endif
    output wire encoder_framing_error,
    input  wire decoder_aclk,
    input  wire decoder_aresetn,
`ifdef NR
    input  wire [63:0] decoder_s_axis_config_tdata,
    input  wire decoder_s_axis_config_tvalid,
    output wire decoder_s_axis_config_tready,
`endif
    input  wire [`DECODER_S_WIDTH-1:0] decoder_s_axis_tdata,
    input  wire decoder_s_axis_tvalid,
    output wire decoder_s_axis_tready,
    input  wire decoder_s_axis_tlast,
    output wire [`DECODER_M_WIDTH-1:0] decoder_m_axis_tdata,
    output wire decoder_m_axis_tvalid,
    input  wire decoder_m_axis_tready,
    output wire decoder_m_axis_tlast,
`ifdef NR
    output wire [1:0] decoder_m_axis_tuser,
`else
    output wire decoder_m_axis_tuser,
`endif
    output wire decoder_framing_error
);

  `ENCODER encoder (
      .aclk(encoder_aclk),
      .aresetn(encoder_aresetn),
`ifdef NR
      .s_axis_config_tdata(encoder_s_axis_config_tdata),
      .s_axis_config_tvalid(encoder_s_axis_config_tvalid),
      .s_axis_config_tready(encoder_s_axis_config_tready),
`endif
      .s_axis_tdata(encoder_s_axis_tdata),
      .s_axis_tvalid(encoder_s_axis_tvalid),
      .s_axis_tready(encoder_s_axis_tready),
      .s_axis_tlast(encoder_s_axis_tlast),
      .m_axis_tdata(encoder_m_axis_tdata),
      .m_axis_tvalid(encoder_m_axis_tvalid),
      .m_axis_tready(encoder_m_axis_tready),
      .m_axis_tlast(encoder_m_axis_tlast),
`ifdef NR
      .m_axis_tuser(encoder_m_axis_tuser),
`endif
      .framing_error(encoder_framing_error)
  );

  `DECODER decoder (
      .aclk(decoder_aclk),
      .aresetn(decoder_aresetn),
`ifdef NR
      .s_axis_config_tdata(decoder_s_axis_config_tdata),
      .s_axis_config_tvalid(decoder_s_axis_config_tvalid),
      .s_axis_config_tready(decoder_s_axis_config_tready),
`endif
      .s_axis_tdata(decoder_s_axis_tdata),
      .s_axis_tvalid(decoder_s_axis_tvalid),
      .s_axis_tready(decoder_s_axis_tready),
      .s_axis_tlast(decoder_s_axis_tlast),
      .m_axis_tdata(decoder_m_axis_tdata),
      .m_axis_tvalid(decoder_m_axis_tvalid),
      .m_axis_tready(decoder_m_axis_tready),
      .m_axis_tlast(decoder_m_axis_tlast),
`ifdef DECODER_USER
      .m_axis_tuser(decoder_m_axis_tuser),
`endif
      .framing_error(decoder_framing_error)
  );

  // A core with no tuser marks no frame.
`ifndef NR
  assign encoder_m_axis_tuser = 1'b0;
`endif
`ifndef DECODER_USER
  assign decoder_m_axis_tuser = 1'b0;
`endif

endmodule

`resetall
