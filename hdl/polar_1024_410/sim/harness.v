// Both cores side by side, each on its own clock, for the cocotb benches.
//
// A bench drives the registers that are named after a core's ports. Or it hands over a whole batch:
// the harness then plays each input stream from a file and records each output stream in one, with
// no gaps and no stalls. In those files, every field of a beat starts on a byte.

`timescale 1ns / 1ps
`default_nettype none

module harness (
`ifdef VERILATOR
    input  wire batch_clock,  // From main.cpp.
`endif
    output wire playing
);
  assign playing = encoder_playing | decoder_playing;
`ifndef VERILATOR
  reg batch_clock = 0;
  always wait (playing) repeat (2) #5 batch_clock = !batch_clock;
`endif

  reg            encoder_aclk;
  reg            encoder_aresetn;
  reg  [31:0]    encoder_s_axis_tdata;
  reg            encoder_s_axis_tvalid;
  wire           encoder_s_axis_tready;
  reg            encoder_s_axis_tlast;
  wire [31:0]    encoder_m_axis_tdata;
  wire           encoder_m_axis_tvalid;
  reg            encoder_m_axis_tready;
  wire           encoder_m_axis_tlast;
  wire           encoder_framing_error;
  reg encoder_in_batch = 0, encoder_playing = 0, encoder_saw_x = 0;
  reg [63:0] encoder_clocks_left, encoder_framing_errors;
  wire encoder_clock = encoder_aclk | encoder_in_batch & batch_clock;

  polar_1024_410_encoder encoder (
      .aclk(encoder_clock),
      .aresetn(encoder_aresetn),
      .s_axis_tdata(encoder_s_axis_tdata),
      .s_axis_tvalid(encoder_s_axis_tvalid),
      .s_axis_tready(encoder_s_axis_tready),
      .s_axis_tlast(encoder_s_axis_tlast),
      .m_axis_tdata(encoder_m_axis_tdata),
      .m_axis_tvalid(encoder_m_axis_tvalid),
      .m_axis_tready(encoder_m_axis_tready),
      .m_axis_tlast(encoder_m_axis_tlast),
      .framing_error(encoder_framing_error)
  );

  integer encoder_s_axis_file, encoder_s_axis_left;
  reg [39:0] encoder_s_axis_beat = 0;
  always @(posedge encoder_clock) if (encoder_in_batch) begin
    if (encoder_s_axis_tvalid && ^encoder_s_axis_tready === 1'bx) encoder_saw_x <= 1;
    if (!encoder_s_axis_tvalid || encoder_s_axis_tready) begin
      encoder_s_axis_tvalid <= encoder_s_axis_left != 0;
      if (encoder_s_axis_left != 0) begin
        if (encoder_s_axis_file == 0) encoder_s_axis_file = $fopen("encoder_s_axis.beats", "rb");
        if ($fread(encoder_s_axis_beat, encoder_s_axis_file) != 0) encoder_s_axis_left <= encoder_s_axis_left - 1;
        encoder_s_axis_tdata <= encoder_s_axis_beat[0 +: 32];
        encoder_s_axis_tlast <= encoder_s_axis_beat[32 +: 1];
        if (encoder_s_axis_left == 1) $fclose(encoder_s_axis_file);
      end
    end
  end

  integer encoder_m_axis_file, encoder_m_axis_left;
  reg [39:0] encoder_m_axis_beat = 0;
  always @(posedge encoder_clock) if (encoder_in_batch) begin
    if (encoder_m_axis_tready && ^encoder_m_axis_tvalid === 1'bx) encoder_saw_x <= 1;
    if (encoder_m_axis_tvalid && encoder_m_axis_tready) begin
      encoder_m_axis_tready <= encoder_m_axis_left != 1;
      if (encoder_m_axis_left != 0) begin
        if (encoder_m_axis_file == 0) encoder_m_axis_file = $fopen("encoder_m_axis.beats", "w");
        encoder_m_axis_left <= encoder_m_axis_left - 1;
        encoder_m_axis_beat[0 +: 32] = encoder_m_axis_tdata;
        encoder_m_axis_beat[32 +: 1] = encoder_m_axis_tlast;
        $fwrite(encoder_m_axis_file, "%h", encoder_m_axis_beat[0 +: 40]);
        if (encoder_m_axis_left == 1) $fclose(encoder_m_axis_file);
      end
    end
  end

  always @(posedge encoder_clock) begin
    if (!encoder_aresetn) encoder_framing_errors <= 0;
    else if (encoder_framing_error) encoder_framing_errors <= encoder_framing_errors + 1;
    if (encoder_playing) begin
      encoder_clocks_left <= encoder_clocks_left - 1;
      encoder_playing <= encoder_clocks_left != 0 && (encoder_m_axis_left != 0);
    end
  end

  reg            decoder_aclk;
  reg            decoder_aresetn;
  reg  [255:0]   decoder_s_axis_tdata;
  reg            decoder_s_axis_tvalid;
  wire           decoder_s_axis_tready;
  reg            decoder_s_axis_tlast;
  wire [31:0]    decoder_m_axis_tdata;
  wire           decoder_m_axis_tvalid;
  reg            decoder_m_axis_tready;
  wire           decoder_m_axis_tlast;
  wire           decoder_framing_error;
  reg decoder_in_batch = 0, decoder_playing = 0, decoder_saw_x = 0;
  reg [63:0] decoder_clocks_left, decoder_framing_errors;
  wire decoder_clock = decoder_aclk | decoder_in_batch & batch_clock;

  polar_1024_410_decoder decoder (
      .aclk(decoder_clock),
      .aresetn(decoder_aresetn),
      .s_axis_tdata(decoder_s_axis_tdata),
      .s_axis_tvalid(decoder_s_axis_tvalid),
      .s_axis_tready(decoder_s_axis_tready),
      .s_axis_tlast(decoder_s_axis_tlast),
      .m_axis_tdata(decoder_m_axis_tdata),
      .m_axis_tvalid(decoder_m_axis_tvalid),
      .m_axis_tready(decoder_m_axis_tready),
      .m_axis_tlast(decoder_m_axis_tlast),
      .framing_error(decoder_framing_error)
  );

  integer decoder_s_axis_file, decoder_s_axis_left;
  reg [263:0] decoder_s_axis_beat = 0;
  always @(posedge decoder_clock) if (decoder_in_batch) begin
    if (decoder_s_axis_tvalid && ^decoder_s_axis_tready === 1'bx) decoder_saw_x <= 1;
    if (!decoder_s_axis_tvalid || decoder_s_axis_tready) begin
      decoder_s_axis_tvalid <= decoder_s_axis_left != 0;
      if (decoder_s_axis_left != 0) begin
        if (decoder_s_axis_file == 0) decoder_s_axis_file = $fopen("decoder_s_axis.beats", "rb");
        if ($fread(decoder_s_axis_beat, decoder_s_axis_file) != 0) decoder_s_axis_left <= decoder_s_axis_left - 1;
        decoder_s_axis_tdata <= decoder_s_axis_beat[0 +: 256];
        decoder_s_axis_tlast <= decoder_s_axis_beat[256 +: 1];
        if (decoder_s_axis_left == 1) $fclose(decoder_s_axis_file);
      end
    end
  end

  integer decoder_m_axis_file, decoder_m_axis_left;
  reg [39:0] decoder_m_axis_beat = 0;
  always @(posedge decoder_clock) if (decoder_in_batch) begin
    if (decoder_m_axis_tready && ^decoder_m_axis_tvalid === 1'bx) decoder_saw_x <= 1;
    if (decoder_m_axis_tvalid && decoder_m_axis_tready) begin
      decoder_m_axis_tready <= decoder_m_axis_left != 1;
      if (decoder_m_axis_left != 0) begin
        if (decoder_m_axis_file == 0) decoder_m_axis_file = $fopen("decoder_m_axis.beats", "w");
        decoder_m_axis_left <= decoder_m_axis_left - 1;
        decoder_m_axis_beat[0 +: 32] = decoder_m_axis_tdata;
        decoder_m_axis_beat[32 +: 1] = decoder_m_axis_tlast;
        $fwrite(decoder_m_axis_file, "%h", decoder_m_axis_beat[0 +: 40]);
        if (decoder_m_axis_left == 1) $fclose(decoder_m_axis_file);
      end
    end
  end

  always @(posedge decoder_clock) begin
    if (!decoder_aresetn) decoder_framing_errors <= 0;
    else if (decoder_framing_error) decoder_framing_errors <= decoder_framing_errors + 1;
    if (decoder_playing) begin
      decoder_clocks_left <= decoder_clocks_left - 1;
      decoder_playing <= decoder_clocks_left != 0 && (decoder_m_axis_left != 0);
    end
  end

endmodule

`resetall
