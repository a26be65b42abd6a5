// A processor that runs the C driver of a bundle named modem, against its Verilog in Verilator.
// The C model says what is due.

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vmodem_soc.h"

static Vmodem_soc top;
static const uintptr_t BASE = 0x43C00000;
static uint32_t stuck_bits;

#define CHECK(claim) if (!(claim)) std::exit(std::printf("FAIL: %s\n", #claim))

static void tick() {
    static long clocks;
    CHECK(++clocks < 1000000);
    top.aclk = 0, top.eval(), top.aclk = 1, top.eval();
}

// Up to and with the clock edge at which `signal` is high.
static void until(const uint8_t &signal) {
    for (top.eval(); !signal;) tick();
    tick();
}

static uint32_t bus_read(uintptr_t address) {
    top.s_axi_araddr = address - BASE, top.s_axi_arvalid = 1;
    until(top.s_axi_arready);
    top.s_axi_arvalid = 0;
    until(top.s_axi_rvalid);
    CHECK(top.s_axi_rresp == 0);
    const uint32_t value = top.s_axi_rdata | stuck_bits;
    top.s_axi_rready = 1, tick(), top.s_axi_rready = 0;
    return value;
}

static void bus_write(uintptr_t address, uint32_t value) {
    top.s_axi_awaddr = address - BASE, top.s_axi_wdata = value, top.s_axi_wstrb = 15;
    top.s_axi_awvalid = top.s_axi_wvalid = 1;
    until(top.s_axi_awready);
    top.s_axi_awvalid = top.s_axi_wvalid = 0;
    until(top.s_axi_bvalid);
    CHECK(top.s_axi_bresp == 0);
    top.s_axi_bready = 1, tick(), top.s_axi_bready = 0;
}

#define MODEM_SOC_READ bus_read
#define MODEM_SOC_WRITE bus_write
#include "modem_soc.c"

static void to_decoder(const std::vector<int8_t> &llrs, int tag) {
    const size_t lanes = sizeof top.s_axis_decoder_tdata;
    for (size_t first = 0; first < llrs.size(); first += lanes) {
        const size_t bytes = std::min(lanes, llrs.size() - first);
        std::memcpy(&top.s_axis_decoder_tdata, &llrs[first], bytes);
        top.s_axis_decoder_tkeep = (1 << bytes) - 1, top.s_axis_decoder_tid = tag;
        top.s_axis_decoder_tlast = first + bytes == llrs.size(), top.s_axis_decoder_tvalid = 1;
        until(top.s_axis_decoder_tready);
    }
    top.s_axis_decoder_tvalid = 0;
}

// Every fourth is too noisy to decode.
static modem_status send_a_frame(modem_soc &soc, int tag) {
    uint8_t message[140], sent[216];
    modem_status due;
    for (uint8_t &bit : message) bit = std::rand() & 1;
#ifdef MODEM_SOC_DECODER_CONFIG0
    const uint16_t A = 20 + tag, E = 216 - tag, rntis[] = {1, 0x8001, 0xFFFF};
    const modem_soc_decoder_config config = {A, E, rntis[0], MODEM_DCI, 2, 0, rntis[1], rntis[2], 0};
    const modem_soc_decoder_config too_wide = {A, E, 0, 4, 0, 0, 0, 0, 0};
    CHECK(modem_soc_configure_decoder(&soc, &config) == 0);
    CHECK(modem_soc_configure_decoder(&soc, &too_wide) == -1);
    const modem_soc_encoder_config sending = {A, E, 9, MODEM_BCH};
    CHECK(modem_soc_configure_encoder(&soc, &sending) == 0);
    CHECK(bus_read(BASE + MODEM_SOC_ENCODER_CONFIG1) == (2 << 16 | 9));
    modem_encode(MODEM_DCI, A, E, rntis[tag % 3], message, sent);
#else
    const int E = MODEM_SOC_RECEIVED_BYTES;
    modem_encode(message, sent);
#endif
    std::vector<int8_t> llrs(E);
    for (int i = 0; i < E; i++) llrs[i] = sent[i] ^ (std::rand() % (tag % 4 ? 40 : 2) == 0) ? -9 : 9;
#ifdef MODEM_SOC_DECODER_CONFIG0
    modem_decode_with_status(MODEM_DCI, A, E, rntis, 3, llrs.data(), message, &due);
    CHECK(due.crc_failed || due.rnti == rntis[tag % 3]);
#else
    modem_decode_with_status(llrs.data(), message, &due);
#endif
    to_decoder(llrs, due.tag = tag);
    return due;
}

int main() {
    top.aresetn = 0, tick(), top.aresetn = top.m_axis_decoder_tready = 1;
    modem_soc soc;
    stuck_bits = MODEM_SOC_PRODUCT_VALUE;  // So that only the identity is wrong.
    CHECK(modem_soc_init(&soc, BASE) == -1);
    stuck_bits = 0;
    CHECK(modem_soc_init(&soc, BASE) == 0);
    modem_soc_enable_interrupts(&soc, MODEM_SOC_INTERRUPT_ENABLE_STATUS);

    modem_status status;
    uint64_t failures = 0;
    for (int tag = 0; tag < 24; tag++) {
        CHECK(!top.irq && !modem_soc_read_status(&soc, &status));
        const modem_status due = send_a_frame(soc, tag);
        until(top.irq);
        const uint32_t failure = due.crc_failed ? MODEM_SOC_INTERRUPT_PENDING_FAILURE : 0;
        CHECK(modem_soc_take_interrupts(&soc) == (MODEM_SOC_INTERRUPT_PENDING_STATUS | failure));
        CHECK(modem_soc_read_status(&soc, &status) && !std::memcmp(&status, &due, sizeof due));
        failures += due.crc_failed;
        if (tag % 5 == 0) modem_soc_update_counts(&soc);
    }
    modem_soc_discard_status(&soc, 1);
    failures += send_a_frame(soc, 1).crc_failed;
    while (soc.decoder_frames < 25) modem_soc_update_counts(&soc);
    CHECK(!modem_soc_read_status(&soc, &status) && !soc.is_saturated);
    CHECK(soc.decoder_failures == failures && failures >= 6 && failures < 12);

    stuck_bits = UINT32_MAX, modem_soc_update_counts(&soc), stuck_bits = 0;
    CHECK(soc.is_saturated);
    modem_soc_reset(&soc), modem_soc_update_counts(&soc);
    CHECK(!soc.is_saturated && !soc.decoder_frames);
    std::puts("PASS");
}
