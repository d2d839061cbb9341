/* The image for the emulator: counts arrive over the serial port in place of the ADC's. At the end
 * it reports what the work cost, and resets.
 *
 * A count is two bytes of seven bits, the low ones first. Their eighth bit is set, so that none is
 * a control character: QEMU on Windows drops carriage returns. */
#include "board.h"
#include "core.h"
#include "line.h"
#include "monitor.h"
#include "registers.h"

#define OFF 0x3FFFu        /* in place of a count: a lead is off */
#define END 0x3FFEu        /* likewise: the recording is over */
#define UNUSED 0xA5A5A5A5u /* marks stack that has never been written */
#define CALIBRATION 100000 /* instructions */

static Ring ring;
static Monitor monitor;

/* In counts of SysTick. */
static struct {
    int64_t total;
    uint32_t longest_step, busiest_second, this_second;
} cost;

void usart2_handler(void) {
    static uint8_t bytes[2];
    static int filled;
    if (ring_full(&ring)) {
        /* The emulator holds the rest back for as long as this byte is left unread. */
        NVIC_ICER(USART2_IRQ) = NVIC_BIT(USART2_IRQ);
    } else if (USART2_SR & USART2_SR_RXNE) {
        bytes[filled] = USART2_DR & 0x7F;
        filled = !filled;
        uint16_t count = (uint16_t)(bytes[1] << 7 | bytes[0]);
        if (!filled) ring_put(&ring, count == OFF ? LEAD_OFF : count);
    }
}

/* SysTick counts down, and wraps at 24 bits. */
static uint32_t counts_since(uint32_t start) { return (start - SYST_CVR) & SYST_MAX; }

/* With -icount, SysTick keeps in proportion to the instructions. A known loop gives the ratio. */
static uint32_t calibrate(void) {
    uint32_t turns = CALIBRATION / 2, start = SYST_CVR;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
    return counts_since(start);
}

static void add_cost(uint32_t step) {
    cost.total += step;
    cost.this_second += step;
    if (step > cost.longest_step) cost.longest_step = step;
    if (cost.this_second > cost.busiest_second) cost.busiest_second = cost.this_second;
    if (monitor.samples % (BEAT_FS_MILLIHERTZ / 1000) == 0) cost.this_second = 0;
}

static void mark_stack(void) {
    uint32_t *in_use;
    __asm__ volatile("mov %0, sp" : "=r"(in_use));
    for (volatile uint32_t *word = stack_bottom; word < in_use; word++) *word = UNUSED;
}

static void send_cost(void) {
    const uint32_t *deepest = stack_bottom;
    while (*deepest == UNUSED) deepest++;
    int64_t counts = calibrate();
    line_begin("cost");
    line_integer("instructions", cost.total * CALIBRATION / counts);
    line_integer("busiest_second", (int64_t)cost.busiest_second * CALIBRATION / counts);
    line_integer("longest_step", (int64_t)cost.longest_step * CALIBRATION / counts);
    line_integer("stack_bytes", 4 * (stack_top - deepest));
    line_integer("ring_length", RING_LENGTH);
    line_end();
}

int main(void) {
    mark_stack();
    board_init();
    SYST_RVR = SYST_MAX;
    SYST_CVR = 0;
    SYST_CSR = SYST_CSR_ENABLE | SYST_CSR_CLKSOURCE;
    USART2_CR1 |= USART2_CR1_RE | USART2_CR1_RXNEIE;
    monitor_init(&monitor); /* its status line tells the sender to begin */
    for (;;) {
        if (ring_empty(&ring)) NVIC_ISER(USART2_IRQ) = NVIC_BIT(USART2_IRQ);
        sleep_while_empty(&ring);
        mask_interrupts(); /* receiving is no part of the cost */
        uint32_t start = SYST_CVR;
        Reading reading = ring_take(&ring);
        if (reading.count == END) break;
        monitor_step(&monitor, reading);
        add_cost(counts_since(start));
        unmask_interrupts();
    }
    monitor_flush(&monitor);
    send_cost();
    return 0;
}
