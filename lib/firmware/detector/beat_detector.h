/* The streaming beat detector: ecglab.BeatDetector in C99, in single precision, with no heap.
 *
 *     static BeatDetector detector;
 *     beat_detector_init(&detector);
 *     ...
 *     int64_t beat = beat_detector_push(&detector, adc_count);  // for each sample
 *     if (beat != NO_BEAT) ...
 *
 * The sampling rate is that of beat_rate.h. Do not compile with -ffast-math, which ignores NAN.
 */
#ifndef BEAT_DETECTOR_H
#define BEAT_DETECTOR_H

#include <stdint.h>

#include "beat_rate.h"

#ifdef __cplusplus
extern "C" {
#endif

#define NO_BEAT (-1)

typedef struct BeatDetector BeatDetector;

void beat_detector_init(BeatDetector *detector);

/* Take the next sample, in any unit, or NAN if it is missing. Return the R peak that has become
 * certain, at most 1 s ago, as a sample number counted from the first push; or NO_BEAT. */
int64_t beat_detector_push(BeatDetector *detector, float sample);

/* End the signal. Each call returns one beat of its last second, until NO_BEAT. */
int64_t beat_detector_flush(BeatDetector *detector);

/* The rest is private, and stands here only so that a caller can allocate it.
 *
 * Points in time are 64-bit integers, and only their differences become floats, so that a beat is
 * timed as exactly after years as in the first second. A tick is 8 ms. */

enum {
    BEAT_WINDOW = 109,  /* ticks that a candidate's description spans */
    BEAT_SLOTS = 48,    /* candidates remembered */
    BEAT_INTERVALS = 7, /* intervals remembered */
    BEAT_SHAPE = 48     /* numbers in a shape */
};

typedef struct {
    float tail[2 * BEAT_TAPS];
    int oldest;
    float level;      /* the last sample that was not missing */
    int32_t missing;  /* samples in a row */
    int32_t position; /* of the next output, after the middle of the tail */
} BeatResampler;

typedef struct {
    float signal[2 * BEAT_WINDOW], deflection[2 * BEAT_WINDOW];
    float energy[2 * BEAT_WINDOW], top[2 * BEAT_WINDOW]; /* the two envelopes */
    int oldest;
    float peak_level;  /* the height of the large peaks */
    int64_t peak_tick; /* the last of them */
    int64_t horizon;   /* every candidate before this tick has been returned */
} BeatFinder;

typedef struct {
    int64_t tick;                 /* the peak of the envelope */
    float up, down;               /* the highest and the lowest point, in ticks after it */
    float balance;                /* from 1 if it only goes up to -1 if it only goes down */
    float breadth;                /* the deflection against the envelope: large for slow waves */
    float size, top_size;         /* the log of the envelope, in the band's middle and at its top */
    float contrast, top_contrast; /* how far each stands out from the half second before */
} BeatMark;

typedef struct {
    BeatMark mark;
    float odds;                               /* the log-odds of its shape */
    float slope_fit, wave_fit, curvature_fit; /* cosines with the template */
    float probability;                        /* that it is a beat; until decided, by its shape */
} BeatSlot;

typedef struct {
    BeatSlot slots[BEAT_SLOTS];
    int stored, decided; /* the next slot to fill, and the next to decide on */
    int64_t beats;
    BeatSlot last;   /* the last beat's slot */
    BeatSlot mean;   /* the running mean of the beats' slots */
    float slow_size; /* a slower one, which outlasts a stretch of noise */
    float polarity;  /* above 0 while beats are timed by their highest point */
    float intervals[BEAT_INTERVALS];
    float interval; /* their median */
    float irregularity;
    float noise_level;   /* a running level of the rejected candidates */
    float best_rejected; /* the highest probability since the last beat */
    float template_shape[BEAT_SHAPE];
    float shapes[(BEAT_SHAPE + 1) * BEAT_SLOTS]; /* laid out as the weights of a layer */
    float similarity[BEAT_SLOTS][BEAT_SLOTS];
} BeatJudge;

struct BeatDetector {
    BeatResampler resampler;
    BeatFinder finder;
    BeatJudge judge;
    int64_t received; /* samples pushed */
    int32_t flushed;  /* missing samples added after them */
};

#ifdef __cplusplus
}
#endif
#endif
