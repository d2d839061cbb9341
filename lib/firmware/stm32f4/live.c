/* The heart-rate monitor: the image to flash. */
#include "board.h"
#include "core.h"
#include "monitor.h"

static Ring ring;
static Monitor monitor;

int main(void) {
    board_init();
    monitor_init(&monitor);
    sensor_start(&ring);
    for (;;) {
#ifdef CLOCK_MODE
        /* Again and again, since the computer seldom listens from the start. */
        if (monitor.samples % 1024 == 0) report_clock();
#endif
        sleep_while_empty(&ring);
        monitor_step(&monitor, ring_take(&ring));
    }
}
