/* Resample, find candidates, judge them. */
#include <string.h>

#include "stages.h"

#define SHORTEST (BEAT_FS_MILLIHERTZ / 2000) /* samples; 0.5 s cannot show what a beat is */
#define EDGE                                                                                       \
    (0.02f * RATE) /* a peak cut by the signal's start or end can seem this far outside            \
                    */
#define REACH 8    /* ticks that the resampler looks ahead */
/* The samples that carry the last candidate through every stage. */
#define SILENCE ((REACH + AFTER + WAIT + 8) * TICK_PARTS / SAMPLE_PARTS)

void beat_detector_init(BeatDetector *detector) {
    memset(detector, 0, sizeof *detector);
    resampler_init(&detector->resampler);
    finder_init(&detector->finder);
}

/* Return the sample nearest to a peak, or NO_BEAT if that lies outside the signal. */
static int64_t sample_number(PeakTime peak, int64_t length) {
    int64_t parts = peak.tick * TICK_PARTS;
    float after_end = (float)(parts - length * SAMPLE_PARTS) / (float)TICK_PARTS + peak.shift;
    if ((float)peak.tick + peak.shift <= -EDGE || after_end >= EDGE) return NO_BEAT;

    /* Only the way from a nearby sample is a float. From an even one, ties round as in NumPy. */
    int64_t even = parts / (2 * SAMPLE_PARTS) * 2;
    float rest = (float)(parts - even * SAMPLE_PARTS) + peak.shift * (float)TICK_PARTS;
    int64_t sample = even + lrintf(rest / SAMPLE_PARTS);
    if (sample < 0) return 0;
    return sample < length ? sample : length - 1;
}

/* A sample completes three ticks at most, and so never two beats. */
static int64_t advance(BeatDetector *detector, float sample) {
    float drop = resampler_push(&detector->resampler, sample);
    if (drop != 0) finder_lower(&detector->finder, drop);

    int64_t beat = NO_BEAT;
    float resampled;
    while (resampler_pull(&detector->resampler, &resampled)) {
        Candidate candidate;
        PeakTime peak;
        if (finder_push(&detector->finder, resampled, &candidate))
            judge_push(&detector->judge, &candidate);
        if (judge_decide(&detector->judge, detector->finder.horizon, &peak))
            beat = sample_number(peak, detector->received);
    }
    return beat;
}

int64_t beat_detector_push(BeatDetector *detector, float sample) {
    if (detector->flushed) return NO_BEAT;
    detector->received++;
    return advance(detector, sample);
}

int64_t beat_detector_flush(BeatDetector *detector) {
    while (detector->flushed < SILENCE) {
        detector->flushed++;
        int64_t beat = advance(detector, NAN);
        if (beat != NO_BEAT && detector->received > SHORTEST) return beat;
    }
    return NO_BEAT;
}
