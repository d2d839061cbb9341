/* Stage 2: find every burst of QRS-band energy and describe it, free of unit and polarity.
 *
 * Times and lengths are in ticks. Arrays are indexed from the tick in question, so [-1] is the one
 * before it.
 */
#include "stages.h"

#define SEARCH 8 /* the R peak is sought this far from the peak of the envelope */
#define APART 6  /* a candidate tops the envelope this far to either side */
/* A peak under this share of a neighbour, or of a large peak up to this long before, is passed
 * over. */
#define MIN_RATIO 0.1f
#define MASKING 88
#define ROUNDING 1e-6f  /* the error of the filters in single precision, as a share of the level */
#define SMALLEST 1e-17f /* below this, squares lose their digits */

typedef struct {
    const float *signal, *energy, *top, *deflection;
} Window;

void finder_init(BeatFinder *finder) { finder->horizon = -AFTER; }

/* Move the signal so far down. The filters pass no constant, so their output stays. */
void finder_lower(BeatFinder *finder, float drop) {
    for (int k = 0; k < 2 * BEAT_WINDOW; k++) finder->signal[k] -= drop;
}

static float envelope(const float *signal, const float pair[2][17]) {
    float even = pair[0][8] * signal[0], odd = 0;
    for (int k = 0; k < 8; k++) {
        even += pair[0][k] * (signal[k - 8] + signal[8 - k]);
        odd += pair[1][k] * (signal[k - 8] - signal[8 - k]);
    }
    return sqrtf(even * even + odd * odd);
}

/* The signal, lightly smoothed, less its local baseline. */
static float deflection(const float *signal) {
    float total = BEAT_DEFLECTION[14] * signal[0];
    for (int k = 0; k < 14; k++) total += BEAT_DEFLECTION[k] * (signal[k - 14] + signal[14 - k]);
    return total;
}

/* Filter one more sample, and return the window around the tick that is AFTER behind it. */
static Window slide(BeatFinder *finder, float sample) {
    int at = finder->oldest;
    finder->oldest = (at + 1) % BEAT_WINDOW;
    const float *signal = append(finder->signal, BEAT_WINDOW, at, sample);
    /* Each filter lags by half its length. */
    const float *energy =
        append(finder->energy, BEAT_WINDOW, at, envelope(signal - 8, BEAT_MIDDLE));
    const float *top = append(finder->top, BEAT_WINDOW, at, envelope(signal - 8, BEAT_TOP));
    const float *wave = append(finder->deflection, BEAT_WINDOW, at, deflection(signal - 14));
    return (Window){signal - AFTER, energy - (AFTER - 8), top - (AFTER - 8), wave - (AFTER - 14)};
}

/* Whether the envelope has a peak here that is worth describing. */
static bool is_peak(BeatFinder *finder, Window window, int64_t tick) {
    const float *energy = window.energy;
    float height = energy[0];
    if (!(height > energy[-1] && height >= energy[1])) return false;
    if (tick - finder->peak_tick < MASKING && height < MIN_RATIO * finder->peak_level) return false;

    float near = 0, far = 0;
    for (int k = 2; k <= APART; k++) near = max(near, max(energy[-k], energy[k]));
    for (int k = APART + 2; k <= 16; k += 2) far = max(far, max(energy[-k], energy[k]));
    if (height <= near || height <= MIN_RATIO * far) return false;

    /* Rounding errors on a flat line are no signal, and ratios to them would overflow. */
    float level = 0;
    for (int k = -BEFORE; k <= AFTER; k += 4) level = max(level, fabsf(window.signal[k]));
    if (height <= max(ROUNDING * level, SMALLEST)) return false;

    /* The level rises slowly, so that one artefact does not mask the next beat. */
    float before = finder->peak_level;
    finder->peak_level = before > 0 ? max(0.95f * before, min(height, 1.3f * before)) : height;
    if (height > 0.5f * finder->peak_level) finder->peak_tick = tick;
    return true;
}

/* How far from [0] the parabola through three values turns, at most half a tick. */
static float vertex(const float *values) {
    float bend = values[-1] - 2 * values[0] + values[1];
    return bend != 0 ? clip(0.5f * (values[-1] - values[1]) / bend, 0.5f) : 0;
}

/* Write 12 maxima of an envelope around its peak, and return that peak's contrast. */
static float surroundings(const float *levels, float scale, float *view) {
    float background = 0;
    for (int k = 0; k < 12; k++) {
        const float *at = levels - 72 + 7 * k + (k > 9 ? 5 : 0); /* step over the peak itself */
        float level = scale * max(max(at[0], at[2]), max(at[4], at[6]));
        view[k] = 4 * level;
        if (k < 9) background += min(level, 1);
    }
    return 1 - background / 9;
}

static void describe(Window window, int64_t tick, Candidate *candidate) {
    const float *signal = window.signal, *energy = window.energy, *top = window.top;
    BeatMark *mark = &candidate->mark;
    float *view = candidate->view, scale = 1 / energy[0];

    int up = 0, down = 0;
    for (int k = -SEARCH; k <= SEARCH; k++) {
        if (window.deflection[k] > window.deflection[up]) up = k;
        if (window.deflection[k] < window.deflection[down]) down = k;
    }
    float rise = max(window.deflection[up], 0) * scale;
    float fall = max(-window.deflection[down], 0) * scale;
    mark->tick = tick;
    mark->size = logf(energy[0]);
    mark->up = (float)up + vertex(window.deflection + up);
    mark->down = (float)down + vertex(window.deflection + down);
    mark->balance = (rise - fall) / (rise + fall + 1e-9f);
    mark->breadth = (rise + fall) / (rise + fall + 5);

    /* Centre on the envelope's true peak, between two ticks, so that like beats look alike. */
    float shift = vertex(energy);
    int at = shift >= 0 ? 0 : -1;
    float late = shift - (float)at, a = (1 - late) * scale, b = late * scale;
    float sign = rise >= fall ? 1.0f : -1.0f;
    const float *near = signal + at - 16, *far = signal - 56, *wave = window.deflection + at - 14;

    /* The view: slopes finely over 0.26 s and coarsely over 0.64 s, then both envelopes. */
    for (int k = 0; k < 32; k++)
        view[k] = sign * (a * (near[k + 1] - near[k]) + b * (near[k + 2] - near[k + 1]));
    for (int k = 0; k < 28; k++) {
        candidate->trace[0][k] = sign * view[k + 2];
        candidate->trace[1][k] = a * wave[k] + b * wave[k + 1];
    }
    for (int k = 0; k < 20; k++) view[32 + k] = 0.5f * sign * scale * (far[4 * k + 4] - far[4 * k]);
    float height = max(max(top[-3], top[0]), max(top[3], 0.02f * energy[0]));
    mark->top_size = logf(height);
    mark->contrast = surroundings(energy, scale, view + 52);
    mark->top_contrast = surroundings(top, 1 / height, view + 64);
    for (int k = 0; k < 4; k++) view[76 + k] = 4 * scale * top[2 * k - 3];
    /* Compress the values beside something far larger. */
    for (int k = 0; k < INPUTS; k++) view[k] /= 1 + 0.3f * fabsf(view[k]);
}

/* Take the next resampled value, and give the candidate that it completes, if any. */
bool finder_push(BeatFinder *finder, float sample, Candidate *candidate) {
    Window window = slide(finder, sample);
    int64_t tick = finder->horizon++;
    if (!is_peak(finder, window, tick)) return false;
    describe(window, tick, candidate);
    return true;
}
