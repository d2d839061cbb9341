/* Stages 3 to 5: weigh each candidate's shape, then its context, and time the beats accepted.
 * Times are in ticks. */
#include "stages.h"

#define MIN_ODDS (-6.0f) /* log-odds of a shape below which a candidate is dropped */
#define THRESHOLD 0.45f  /* F1 is highest when the threshold on the probability is half of F1 */
/* After 50 s without a beat, a change of scale beyond all that was trained on starts afresh. */
#define RESET_TICKS 6250
#define RESET_RATIO logf(1e5f)

/* Where a shape's slopes, deflections and curvatures end. */
enum { SLOPES = 20, WAVES = 32, SHAPE = BEAT_SHAPE };

static float sigmoid(float odds) { return 1 / (1 + expf(-odds)); }

/* Move a running mean by a share of the way to a new value. */
static void follow(float *mean, float value, float share) { *mean += share * (value - *mean); }

static float median(const float *values, int count) {
    for (int i = 0; i < count - 1; i++) {
        int below = 0, equal = 0;
        for (int k = 0; k < count; k++) {
            below += values[k] < values[i];
            equal += values[k] == values[i];
        }
        if (below <= count / 2 && count / 2 < below + equal) return values[i];
    }
    return values[count - 1];
}

/* Scale part of `shape` to length 1, and return its cosine with that part of `template`. */
static float normalise_and_match(float *shape, const float *template, int start, int stop) {
    float own = 1e-12f, other = 1e-12f, both = 0;
    for (int k = start; k < stop; k++) {
        own += square(shape[k]);
        other += square(template[k]);
        both += shape[k] * template[k];
    }
    float scale = 1 / sqrtf(own);
    for (int k = start; k < stop; k++) shape[k] *= scale;
    return both * scale / sqrtf(other);
}

/* Noise shifts the envelope's peak, so slide the shape up to two ticks to fit the template. */
static void align(const Candidate *candidate, const float *template, float *shape) {
    const float *slopes = candidate->trace[0], *wave = candidate->trace[1];
    int start = 4;
    float best = 0;
    for (int shift = 2; shift <= 6; shift++) {
        float fit = 0;
        for (int k = 0; k < SLOPES; k++) fit += slopes[shift + k] * template[k];
        fit *= 1 - 0.08f * fabsf((float)shift - 4);
        if (fit > best) {
            start = shift;
            best = fit;
        }
    }
    for (int k = 0; k < SLOPES; k++) shape[k] = slopes[start + k];
    for (int k = 0; k < WAVES - SLOPES; k++) shape[SLOPES + k] = wave[start - 1 + 2 * k];
    for (int k = 0; k < SHAPE - WAVES; k++) shape[WAVES + k] = shape[k + 3] - shape[k + 1];
}

/* Remember a candidate, with its similarity to the template and to each other candidate. */
static void store(BeatJudge *judge, const Candidate *candidate, float odds) {
    int index = judge->stored;
    BeatSlot *slot = &judge->slots[index];
    const float *template = judge->template_shape;
    float shape[SHAPE];
    align(candidate, template, shape);
    slot->mark = candidate->mark;
    slot->odds = odds;
    slot->probability = sigmoid(odds);
    slot->slope_fit = normalise_and_match(shape, template, 0, SLOPES);
    slot->wave_fit = normalise_and_match(shape, template, SLOPES, WAVES);
    slot->curvature_fit = normalise_and_match(shape, template, WAVES, SHAPE);

    float cosines[BEAT_SLOTS]; /* the sums of the three, where positive */
    for (int k = 0; k < SHAPE; k++) judge->shapes[k * BEAT_SLOTS + index] = shape[k];
    match_shapes(shape, judge->shapes, cosines);
    for (int j = 0; j < BEAT_SLOTS; j++) {
        float alike = cosines[j] / 3 - 0.3f * square(judge->slots[j].mark.size - slot->mark.size);
        float similarity = j != index && alike > 0.18f ? square(square(square(alike))) : 0;
        judge->similarity[index][j] = judge->similarity[j][index] = similarity;
    }
    judge->stored = next_slot(index);
}

static void add_interval(BeatJudge *judge, float since) {
    int known = judge->beats < BEAT_INTERVALS ? (int)judge->beats : BEAT_INTERVALS;
    float *intervals = judge->intervals;
    for (int k = BEAT_INTERVALS - 1; k > 0; k--) intervals[k] = intervals[k - 1];
    intervals[0] = min(since, 500);
    float deviation = known > 1 ? min(fabsf(intervals[0] / judge->interval - 1), 0.5f) : 0.2f;
    follow(&judge->irregularity, deviation, max(1 / (float)known, 0.15f));
    judge->interval = median(intervals, known);
}

/* Update the fields of the mean that the context features read. */
static void follow_slot(BeatSlot *mean, const BeatSlot *slot, float share) {
    follow(&mean->mark.breadth, slot->mark.breadth, share);
    follow(&mean->mark.size, slot->mark.size, share);
    follow(&mean->mark.top_size, slot->mark.top_size, share);
    follow(&mean->mark.contrast, slot->mark.contrast, share);
    follow(&mean->mark.top_contrast, slot->mark.top_contrast, share);
    follow(&mean->odds, slot->odds, share);
    follow(&mean->slope_fit, slot->slope_fit, share);
    follow(&mean->curvature_fit, slot->curvature_fit, share);
    follow(&mean->probability, slot->probability, share);
}

/* Learn from a beat: the first few count equally, later ones by how sure they are. */
static void accept(BeatJudge *judge, int index) {
    const BeatSlot *slot = &judge->slots[index];
    if (judge->beats > 0) add_interval(judge, ticks_between(&judge->last, slot));
    judge->beats++;
    judge->last = *slot;
    float share = 1 / (float)judge->beats;
    follow_slot(&judge->mean, slot, max(share, 0.15f * slot->probability));
    for (int k = 0; k < SHAPE; k++)
        follow(&judge->template_shape[k], judge->shapes[k * BEAT_SLOTS + index],
               max(share, 0.08f * slot->probability));
    follow(&judge->slow_size, slot->mark.size, max(share, 0.02f));
    judge->best_rejected = 0;
    judge->noise_level *= 0.8f;
}

static void reject(BeatJudge *judge, const BeatSlot *slot) {
    float height = judge->beats > 0 ? expf(min(slot->mark.size - judge->mean.mark.size, 0)) : 1;
    judge->best_rejected = max(judge->best_rejected, slot->probability);
    follow(&judge->noise_level, 2, 0.2f * height);
}

/* Choose the larger of R and S; if they are of a size keep to one, or intervals jitter. */
static PeakTime peak_time(BeatJudge *judge, const BeatMark *mark) {
    bool upward = mark->balance + clip(4 * judge->polarity, 0.15f) > 0;
    float vote = mark->balance + (upward ? 0.02f : -0.02f);
    follow(&judge->polarity, vote, max(1 / (float)judge->beats, 0.05f));
    return (PeakTime){mark->tick, upward ? mark->up : mark->down};
}

/* Take the next candidate, and keep it unless its shape rules it out. */
void judge_push(BeatJudge *judge, const Candidate *candidate) {
    float odds = network_forward(candidate->view, BEAT_SHAPE_NETWORK);
    if (odds > MIN_ODDS) store(judge, candidate, odds);
}

/* Decide on the oldest candidate if it has waited long enough, and give its time if it is a beat.
 * Call this at every tick. */
bool judge_decide(BeatJudge *judge, int64_t horizon, PeakTime *peak) {
    int index = judge->decided;
    BeatSlot *slot = &judge->slots[index];
    if (index == judge->stored || slot->mark.tick + WAIT >= horizon) return false;
    judge->decided = next_slot(index);

    float since = ticks_between(&judge->last, slot);
    bool rescaled = fabsf(slot->mark.size - judge->mean.mark.size) > RESET_RATIO;
    if (rescaled && since > RESET_TICKS) {
        judge->beats = 0;
        judge->interval = 0;
    }
    if (judge->beats > 0 && since < REFRACTORY) {
        slot->probability = 0;
        return false;
    }
    float context[INPUTS];
    context_features(judge, index, context);
    slot->probability = sigmoid(network_forward(context, BEAT_CONTEXT_NETWORK));
    if (slot->probability > THRESHOLD) {
        accept(judge, index);
        *peak = peak_time(judge, &slot->mark);
        return true;
    }
    reject(judge, slot);
    return false;
}
