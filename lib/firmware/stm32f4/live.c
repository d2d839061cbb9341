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
        sleep_while_empty(&ring);
        monitor_step(&monitor, ring_take(&ring));
    }
}
