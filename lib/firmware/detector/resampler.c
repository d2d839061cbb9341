/* Stage 1: bridge missing samples, low-pass, and resample to the detector's own rate. */
#include "stages.h"

#define LONG_GAP (BEAT_FS_MILLIHERTZ / 25000) /* samples in 0.04 s */
#define LARGEST 1e16f /* beyond this, squares may overflow; such samples count as missing */

void resampler_init(BeatResampler *resampler) {
    resampler->missing = LONG_GAP + 1;
    resampler->position = (BEAT_AHEAD + 1) * SAMPLE_PARTS;
}

/* A gap holds the last level, and a long one ends without a step.
 *
 * Python moves what follows to the level held, which can climb with every gap until single
 * precision no longer resolves a beat. Here the past is moved instead, by the drop returned. */
static float bridge_gaps(BeatResampler *resampler, float sample) {
    if (!(fabsf(sample) < LARGEST)) {
        if (resampler->missing <= LONG_GAP) resampler->missing++;
        return 0;
    }
    float drop = 0;
    if (resampler->missing > LONG_GAP) {
        drop = resampler->level - sample;
        for (int k = 0; k < 2 * BEAT_TAPS; k++) resampler->tail[k] -= drop;
    }
    resampler->level = sample;
    resampler->missing = 0;
    return drop;
}

/* Take the next sample. Return how far all earlier output must be lowered to join the next. */
float resampler_push(BeatResampler *resampler, float sample) {
    float drop = bridge_gaps(resampler, sample);
    append(resampler->tail, BEAT_TAPS, resampler->oldest, resampler->level);
    resampler->oldest = (resampler->oldest + 1) % BEAT_TAPS;
    resampler->position -= SAMPLE_PARTS;
    return drop;
}

/* Give the next output, if the samples so far complete it. Output m lies at m / RATE seconds. */
bool resampler_pull(BeatResampler *resampler, float *output) {
    if (resampler->position >= SAMPLE_PARTS) return false;
    int32_t phase = (resampler->position * BEAT_PHASES + SAMPLE_PARTS / 2) / SAMPLE_PARTS;
    const float *kernel = BEAT_KERNELS[phase], *levels = &resampler->tail[resampler->oldest];
    /* A kernel sums to 1, so this is its plain product, but it leaves a flat line exactly flat. */
    float middle = levels[BEAT_TAPS - 1 - BEAT_AHEAD], total = 0;
    for (int k = 0; k < BEAT_TAPS; k++) total += kernel[k] * (levels[k] - middle);
    *output = middle + total;
    resampler->position += TICK_PARTS;
    return true;
}
