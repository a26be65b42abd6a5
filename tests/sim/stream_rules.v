// The stream rules of a core, for any inputs at all. An output goes high if its rule is broken.
// Macros: CORE, S_WIDTH, M_WIDTH, S_BEATS and M_BEATS; and USER, the width of any tuser.

module stream_rules (
    input  wire                clk,
    input  wire                any_resetn,
    input  wire [`S_WIDTH-1:0] s_data,
    input  wire                s_valid,
    input  wire                s_last,
    input  wire                m_ready,
    output wire                data_changed,
    output wire                valid_dropped,
    output wire                last_misplaced,
    output wire                frame_invented
);

  // Reset comes in the first clock, and may come again at any time.
  reg started = 0;
  wire resetn = started && any_resetn;

  wire [`M_WIDTH-1:0] m_data;
  wire s_ready, m_valid, m_last;
`ifdef USER
  wire [`USER-1:0] m_user;
`else
  wire m_user = 0;
`endif

  `CORE core (
      .aclk(clk),
      .aresetn(resetn),
      .s_axis_tdata(s_data),
      .s_axis_tvalid(s_valid),
      .s_axis_tready(s_ready),
      .s_axis_tlast(s_last),
      .m_axis_tdata(m_data),
      .m_axis_tvalid(m_valid),
      .m_axis_tready(m_ready),
      .m_axis_tlast(m_last),
`ifdef USER
      .m_axis_tuser(m_user),
`endif
      .framing_error()
  );

  reg stalled = 0;
  reg [`M_WIDTH+2:0] held = 0;
  reg [$clog2(`S_BEATS):0] s_beat = 0;
  reg [$clog2(`M_BEATS):0] m_beat = 0;
  reg [4:0] owed = 0;  // Frames wholly taken and not wholly given. Overflow counts as a failure.

  wire taken = s_valid && s_ready, given = m_valid && m_ready;
  wire frame_taken = taken && (s_last || s_beat == `S_BEATS - 1);
  wire frame_given = given && m_beat == `M_BEATS - 1;

  always @(posedge clk) begin
    started <= 1;
    stalled <= resetn && m_valid && !m_ready;
    held <= {m_user, m_last, m_data};
    if (taken) s_beat <= frame_taken ? 0 : s_beat + 1;
    if (given) m_beat <= frame_given ? 0 : m_beat + 1;
    owed <= owed + frame_taken - frame_given;
    if (!resetn) {s_beat, m_beat, owed} <= 0;
  end

  assign data_changed = stalled && held != {m_user, m_last, m_data};
  assign valid_dropped = stalled && !m_valid;
  assign last_misplaced = started && m_valid && (m_last != (m_beat == `M_BEATS - 1) || (m_user && !m_last));
  assign frame_invented = started && ((m_valid && owed == 0) || &owed);

endmodule
