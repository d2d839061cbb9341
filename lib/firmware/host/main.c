/* The monitor on a PC: counts from standard input, low byte first, and lines to standard output. */
#include <stdio.h>

#include "line.h"
#include "monitor.h"

void send_byte(uint8_t byte) { putchar(byte); }

int main(void) {
    static Monitor monitor;
    monitor_init(&monitor);
    int low, high;
    while ((low = getchar()) != EOF && (high = getchar()) != EOF)
        monitor_step(&monitor, (Reading){.count = (uint16_t)(high << 8 | low)});
    monitor_flush(&monitor);
    return 0;
}
