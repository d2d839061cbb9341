/* The two small ReLU networks. A layer's weights are one row for each input, then the biases. */
#include "stages.h"

/* Apply a ReLU layer to `count` inputs, a multiple of eight.
 *
 * Most of the detector's time is spent here. Eight inputs to a pass stay in registers, and each
 * sum is loaded and stored once for them all. Inlined, it finds the weights at constant offsets. */
static inline void layer(const float *inputs, int count, const float *weights, float *out,
                         int units) {
    for (int j = 0; j < units; j++) out[j] = weights[count * units + j];
    for (int k = 0; k < count; k += 8) {
        const float *x = inputs + k, *w = weights + k * units;
        float a = x[0], b = x[1], c = x[2], d = x[3], e = x[4], f = x[5], g = x[6], h = x[7];
        for (int j = 0; j < units; j++, w++)
            out[j] = out[j] + a * w[0] + b * w[units] + c * w[2 * units] + d * w[3 * units] +
                     e * w[4 * units] + f * w[5 * units] + g * w[6 * units] + h * w[7 * units];
    }
    for (int j = 0; j < units; j++) out[j] = max(out[j], 0);
}

/* Return the log-odds that a network gives; `weights` holds its layers end to end. */
float network_forward(const float *inputs, const float *weights) {
    const float *second = weights + (INPUTS + 1) * WIDE, *last = second + (WIDE + 1) * NARROW;
    float wide[WIDE], narrow[NARROW];
    layer(inputs, INPUTS, weights, wide, WIDE);
    layer(wide, WIDE, second, narrow, NARROW);
    float odds = last[NARROW];
    for (int j = 0; j < NARROW; j++) odds += last[j] * narrow[j];
    return odds;
}

/* Give a shape's product with each stored one, where positive. That too is a ReLU layer. */
void match_shapes(const float *shape, const float *shapes, float *products) {
    layer(shape, BEAT_SHAPE, shapes, products, BEAT_SLOTS);
}
