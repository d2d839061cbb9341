/* The board's code on registers in plain memory, for what the emulator lacks: pins, clocks, and an
 * ADC that gives an ECG.
 *
 * Each sample on standard input is three 16-bit numbers: the ADC's count, the pins of port A, and
 * whether the main loop gets to run. Lines go to standard output, and the registers as they were
 * after the start to standard error. */
#include <stdio.h>

#include "board.h"
#include "monitor.h"

#define REGISTER(address) (*chip_register(address))
#define DATA_OF_USART2 0x40004404
#ifndef NEEDED
#define NEEDED 0x10000 /* HSEON alone: a crystal */
#endif

static struct {
    uint32_t address;
    volatile uint32_t value;
} registers[64];
static int used;

static volatile uint32_t *find(uint32_t address) {
    for (int k = 0; k < used; k++)
        if (registers[k].address == address) return &registers[k].value;
    registers[used].address = address;
    return &registers[used++].value;
}

static void transmit(void) {
    if (*find(DATA_OF_USART2)) putchar((int)*find(DATA_OF_USART2));
    *find(DATA_OF_USART2) = 0;
}

static volatile uint32_t *chip_register(uint32_t address) {
    transmit();
    *find(0x40004400) |= 0x80; /* the serial port is ready */
    /* The external clock starts at once if it is switched on in the mode that the board needs. */
    if ((*find(0x40023800) & 0x50000) == NEEDED) *find(0x40023800) |= 0x20000;
    if (*find(0x40023808) & 1) *find(0x40023808) |= 4; /* and so does the switch to it */
    return find(address);
}

int main(void) {
    static Ring ring;
    static Monitor monitor;
    ring.put = ring.taken = UINT32_MAX - 2100; /* the counters wrap during every test */
    board_init();
    monitor_init(&monitor);
    sensor_start(&ring);
    report_clock();
    for (int k = 0; k < used; k++)
        fprintf(stderr, "%u %u\n", (unsigned)registers[k].address, (unsigned)registers[k].value);

    uint16_t sample[3];
    while (fread(sample, sizeof sample, 1, stdin)) {
        *find(0x4001204C) = sample[0];
        *find(0x40020010) = sample[1];
        tim2_handler();
        while (sample[2] && !ring_empty(&ring)) monitor_step(&monitor, ring_take(&ring));
    }
    monitor_flush(&monitor);
    transmit();
    return 0;
}
