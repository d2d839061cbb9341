/* The heart-rate monitor without its hardware: readings in, lines out. */
#ifndef MONITOR_H
#define MONITOR_H

#include "beat_detector.h"
#include "ring.h"

#define MONITOR_HISTORY 8192 /* samples; a beat is reported less than this many late */

typedef struct {
    BeatDetector detector;
    int64_t samples, lead_off, lost; /* how many so far */
    int32_t until_status;            /* samples */
    int64_t last_beat;
    int64_t missing_before_last_beat;
    uint8_t was_missing[MONITOR_HISTORY / 8]; /* a bit for each recent sample */
} Monitor;

/* Start afresh, and send the first status line. */
void monitor_init(Monitor *monitor);

/* Take the next reading. Send a line for each beat, and a status line every second. */
void monitor_step(Monitor *monitor, Reading reading);

/* End a recording: send the beats of its last second, and the status. */
void monitor_flush(Monitor *monitor);

#endif
