/* What the context network sees of a candidate. The network is fitted to these very features, so
 * they must stay those of judge.py. Times are in ticks. */
#include <string.h>

#include "stages.h"

// clang-format off
enum {
    /* Ten that describe any candidate: the log-odds of its shape, three cosines with the template,
     * its similarity to recent beats and non-beats, its size in two bands against the mean beat,
     * and its interval against the median. */
    SHAPE_ODDS, SLOPE_MATCH, WAVE_MATCH, CURVATURE_MATCH, LIKE_BEATS, LIKE_NOISE,
    SIZE_VS_MEAN, TOP_SIZE_VS_MEAN, INTERVAL_RATIO, ON_TIME,
    /* Of the candidate being decided, and of the detector's state: */
    OWN_CONTRAST, OWN_TOP_CONTRAST, OWN_BREADTH, SPECTRAL_TILT,
    START_UP, FEW_BEATS, BEST_REJECTED, NOISE_LEVEL,
    /* After the first beat: */
    SINCE_BEAT, SIZE_VS_SLOW, SIZE_VS_LAST, LAST_PROBABILITY, MEAN_PROBABILITY, MEAN_ODDS,
    MEAN_SLOPE_MATCH, MEAN_CURVATURE_MATCH, MEAN_CONTRAST, MEAN_TOP_CONTRAST, BREADTH_VS_MEAN,
    /* After the second: */
    MEDIAN_INTERVAL, IRREGULARITY, VS_LAST_INTERVAL, BIGEMINY, MISSED_BEAT, FALSE_BEAT,
    COMPETITORS
};
/* Then, for each of three later zones, its strongest competitor: the first ten, and these. */
enum { SIZE_VS_OWN = 10, TOP_SIZE_VS_OWN, DELAY, DELAY_ON_TIME, LIKE_OWN, PER_COMPETITOR };
// clang-format on

static float compress(float value) { return value / (1 + 0.25f * fabsf(value)); }

/* 1 when a beat comes just as expected, falling to a half when it is 8 % off. */
static float on_time(float elapsed, float expected) {
    return square(expected) / (square(expected) + 150 * square(elapsed - expected));
}

/* Write ten numbers on one candidate: its shape, similarities, size and timing. */
static void candidate_features(const BeatJudge *judge, int index, float *out) {
    const BeatSlot *slot = &judge->slots[index];
    float like_beats = 0, like_others = 0;
    for (int j = 0; j < BEAT_SLOTS; j++) {
        like_beats += judge->similarity[index][j] * judge->slots[j].probability;
        like_others += judge->similarity[index][j] * (1 - judge->slots[j].probability);
    }
    out[SHAPE_ODDS] = compress(slot->odds / 4);
    out[SLOPE_MATCH] = slot->slope_fit;
    out[WAVE_MATCH] = slot->wave_fit;
    out[CURVATURE_MATCH] = slot->curvature_fit;
    out[LIKE_BEATS] = compress(sqrtf(like_beats));
    out[LIKE_NOISE] = compress(sqrtf(like_others));
    if (judge->beats > 0) {
        out[SIZE_VS_MEAN] = compress(2 * (slot->mark.size - judge->mean.mark.size));
        out[TOP_SIZE_VS_MEAN] = compress(2 * (slot->mark.top_size - judge->mean.mark.top_size));
    }
    if (judge->beats > 1) {
        float since = ticks_between(&judge->last, slot);
        out[INTERVAL_RATIO] = compress(2 * logf(since / judge->interval));
        out[ON_TIME] = on_time(since, judge->interval);
    }
}

/* The strongest competitor too close to be another beat, in the T wave's place, and beyond. */
static void competitor_features(const BeatJudge *judge, int index, float *out) {
    static const int limits[] = {REFRACTORY - 1, 48, WAIT};
    const BeatSlot *slot = &judge->slots[index];
    int later = next_slot(index);
    for (int zone = 0; zone < 3; zone++) {
        float limit = (float)limits[zone], strongest = -1e9f;
        int competitor = -1;
        for (; later != judge->stored; later = next_slot(later)) {
            const BeatSlot *other = &judge->slots[later];
            if (ticks_between(slot, other) > limit) break;
            float strength = other->odds + 2 * other->mark.size + 2 * other->slope_fit;
            if (strength > strongest) {
                competitor = later;
                strongest = strength;
            }
        }
        if (competitor < 0) continue;
        const BeatSlot *other = &judge->slots[competitor];
        float *part = out + PER_COMPETITOR * zone, gap = ticks_between(slot, other);
        candidate_features(judge, competitor, part);
        part[SIZE_VS_OWN] = compress(other->mark.size - slot->mark.size);
        part[TOP_SIZE_VS_OWN] = compress(2 * (other->mark.top_size - slot->mark.top_size));
        part[DELAY] = gap / limit;
        part[DELAY_ON_TIME] = on_time(gap, judge->interval);
        part[LIKE_OWN] = judge->similarity[index][competitor];
    }
}

/* Fill `out` with a candidate's context, as numbers near 1; what is not yet known is 0. */
void context_features(const BeatJudge *judge, int index, float *out) {
    const BeatSlot *slot = &judge->slots[index], *last = &judge->last, *mean = &judge->mean;
    const BeatMark *mark = &slot->mark;
    float since = ticks_between(last, slot);
    memset(out, 0, INPUTS * sizeof *out);
    candidate_features(judge, index, out);
    out[OWN_CONTRAST] = mark->contrast;
    out[OWN_TOP_CONTRAST] = mark->top_contrast;
    out[OWN_BREADTH] = mark->breadth;
    out[SPECTRAL_TILT] = mark->top_size - mark->size + 1;
    out[START_UP] = min((float)mark->tick / RATE, 2);
    out[FEW_BEATS] = 1 / (float)(1 + judge->beats);
    out[BEST_REJECTED] = 2 * judge->best_rejected;
    out[NOISE_LEVEL] = judge->noise_level;
    if (judge->beats > 0) {
        out[SINCE_BEAT] = logf(min(since, 1000) / 100);
        out[SIZE_VS_SLOW] = compress(mark->size - judge->slow_size);
        out[SIZE_VS_LAST] = compress(mark->size - last->mark.size);
        out[LAST_PROBABILITY] = last->probability;
        out[MEAN_PROBABILITY] = mean->probability;
        out[MEAN_ODDS] = compress(mean->odds / 4);
        out[MEAN_SLOPE_MATCH] = mean->slope_fit;
        out[MEAN_CURVATURE_MATCH] = mean->curvature_fit;
        out[MEAN_CONTRAST] = mean->mark.contrast;
        out[MEAN_TOP_CONTRAST] = mean->mark.top_contrast;
        out[BREADTH_VS_MEAN] = 4 * (mark->breadth - mean->mark.breadth);
    }
    if (judge->beats > 1) {
        const float *intervals = judge->intervals, interval = judge->interval;
        out[MEDIAN_INTERVAL] = logf(interval / 100);
        out[IRREGULARITY] = 3 * judge->irregularity;
        out[VS_LAST_INTERVAL] = compress(3 * logf(since / intervals[0]));
        out[BIGEMINY] = compress(3 * logf(since / intervals[judge->beats > 2 ? 1 : 0]));
        out[MISSED_BEAT] = on_time(since, 2 * interval) + on_time(since, 3 * interval);
        out[FALSE_BEAT] = on_time(since + intervals[0], interval);
    }
    competitor_features(judge, index, out + COMPETITORS);
}
