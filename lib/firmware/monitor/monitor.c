#include "monitor.h"

#include <math.h>
#include <string.h>

#include "line.h"

#define SECOND (BEAT_FS_MILLIHERTZ / 1000) /* samples */
#if SECOND >= MONITOR_HISTORY
#error "the monitor must remember a second of samples"
#endif

static int64_t microseconds(int64_t samples) {
    /* In two parts, so that no product overflows. */
    int64_t kiloseconds = samples / BEAT_FS_MILLIHERTZ, rest = samples % BEAT_FS_MILLIHERTZ;
    int64_t billion = 1000000000;
    return kiloseconds * billion + (rest * billion + BEAT_FS_MILLIHERTZ / 2) / BEAT_FS_MILLIHERTZ;
}

static void note_missing(Monitor *monitor, int64_t sample, bool missing) {
    uint32_t at = (uint32_t)sample % MONITOR_HISTORY;
    uint8_t *byte = &monitor->was_missing[at / 8], bit = (uint8_t)(1u << at % 8);
    *byte = (uint8_t)(missing ? *byte | bit : *byte & ~bit);
}

/* How many samples were missing before a recent one. */
static int64_t missing_before(const Monitor *monitor, int64_t sample) {
    int64_t missing = monitor->lead_off + monitor->lost;
    for (; sample < monitor->samples; sample++) {
        uint32_t at = (uint32_t)sample % MONITOR_HISTORY;
        missing -= (monitor->was_missing[at / 8] >> at % 8) & 1;
    }
    return missing;
}

static void send_beat(Monitor *monitor, int64_t beat) {
    /* Another beat may have been lost in 0.1 s of missing samples, so that is no interval. */
    int64_t missing = missing_before(monitor, beat);
    bool broken = (missing - monitor->missing_before_last_beat) * 10000 >= BEAT_FS_MILLIHERTZ;
    line_begin("beat");
    line_integer("sample", beat);
    if (monitor->last_beat != NO_BEAT && !broken)
        line_decimal("rr_ms", microseconds(beat - monitor->last_beat));
    line_decimal("delay_ms", microseconds(monitor->samples - 1 - beat));
    line_decimal("fs", BEAT_FS_MILLIHERTZ);
    line_end();
    monitor->last_beat = beat;
    monitor->missing_before_last_beat = missing;
}

static void send_status(Monitor *monitor) {
    line_begin("status");
    line_integer("sample", monitor->samples);
    line_integer("lead_off", monitor->lead_off);
    line_integer("lost", monitor->lost);
    line_decimal("fs", BEAT_FS_MILLIHERTZ);
    line_end();
    monitor->until_status = SECOND;
}

static void push(Monitor *monitor, float sample) {
    note_missing(monitor, monitor->samples++, isnan(sample));
    int64_t beat = beat_detector_push(&monitor->detector, sample);
    if (beat != NO_BEAT) send_beat(monitor, beat);
    if (--monitor->until_status == 0) send_status(monitor);
}

void monitor_init(Monitor *monitor) {
    memset(monitor, 0, sizeof *monitor);
    beat_detector_init(&monitor->detector);
    monitor->last_beat = NO_BEAT;
    send_status(monitor);
}

void monitor_step(Monitor *monitor, Reading reading) {
    /* Samples lost to an overrun pass as missing ones, so that later beats keep their times. */
    for (uint32_t k = 0; k < reading.lost; k++) {
        monitor->lost++;
        push(monitor, NAN);
    }
    if (reading.count == LEAD_OFF) monitor->lead_off++;
    push(monitor, reading.count == LEAD_OFF ? NAN : (float)reading.count);
}

void monitor_flush(Monitor *monitor) {
    int64_t beat;
    while ((beat = beat_detector_flush(&monitor->detector)) != NO_BEAT) send_beat(monitor, beat);
    send_status(monitor);
}
