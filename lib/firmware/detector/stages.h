/* What the detector's stages share. Each follows the file of its name in ecglab/beats. */
#ifndef BEAT_STAGES_H
#define BEAT_STAGES_H

#include <math.h>
#include <stdbool.h>

#include "beat_detector.h"

#define RATE 125 /* Hz; every stage after the first works at this rate */

/* A sample is cut into so many parts that a tick is a whole number of them too. */
#define SAMPLE_PARTS (RATE * INT32_C(1000))
#define TICK_PARTS BEAT_FS_MILLIHERTZ

enum { BEFORE = 80, AFTER = 28 }; /* what a candidate's description needs on either side */
enum { WAIT = 76 };               /* how long a candidate waits for the ones after it */
enum { INPUTS = 80, WIDE = 64, NARROW = 32 };
enum { WEIGHTS = (INPUTS + 1) * WIDE + (WIDE + 1) * NARROW + NARROW + 1 };

/* A place that may be a beat. */
typedef struct {
    BeatMark mark;
    float view[INPUTS]; /* what the shape network sees */
    float trace[2][28]; /* slope and deflection, for comparing candidates */
} Candidate;

/* An R peak, which lies `shift` ticks after `tick`. */
typedef struct {
    int64_t tick;
    float shift;
} PeakTime;

/* filters.c and weights.c */
extern const float BEAT_KERNELS[BEAT_PHASES + 1][BEAT_TAPS];
extern const float BEAT_MIDDLE[2][17], BEAT_TOP[2][17], BEAT_DEFLECTION[29];
extern const float BEAT_SHAPE_NETWORK[WEIGHTS], BEAT_CONTEXT_NETWORK[WEIGHTS];

/* resampler.c */
void resampler_init(BeatResampler *resampler);
float resampler_push(BeatResampler *resampler, float sample);
bool resampler_pull(BeatResampler *resampler, float *output);

/* candidates.c */
void finder_init(BeatFinder *finder);
void finder_lower(BeatFinder *finder, float drop);
bool finder_push(BeatFinder *finder, float sample, Candidate *candidate);

/* networks.c */
float network_forward(const float *inputs, const float *weights);
void match_shapes(const float *shape, const float *shapes, float *products);

/* context.c */
void context_features(const BeatJudge *judge, int index, float *out);

/* judge.c */
enum { REFRACTORY = 21 }; /* no two beats are closer than this */
void judge_push(BeatJudge *judge, const Candidate *candidate);
bool judge_decide(BeatJudge *judge, int64_t horizon, PeakTime *peak);

/* On a Cortex-M4, fminf and fmaxf are calls into the library. */
static inline float min(float a, float b) { return a < b ? a : b; }
static inline float max(float a, float b) { return a > b ? a : b; }
static inline float clip(float value, float limit) { return min(max(value, -limit), limit); }
static inline float square(float value) { return value * value; }

static inline int next_slot(int index) { return (index + 1) % BEAT_SLOTS; }

static inline float ticks_between(const BeatSlot *earlier, const BeatSlot *later) {
    return (float)(later->mark.tick - earlier->mark.tick);
}

/* Overwrite the oldest of the last `length` values, and return a pointer to the new one. Each is
 * stored twice, so that the others always lie in order before it. */
static inline const float *append(float *history, int length, int oldest, float value) {
    history[oldest] = history[oldest + length] = value;
    return &history[oldest + length];
}

#endif
