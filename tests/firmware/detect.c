/* detect [SECONDS]: floats from standard input, and a line for each beat: its sample number and the
 * last sample pushed. The detector's clock starts at SECONDS, as if every sample had been missing.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "beat_detector.h"

static BeatDetector detector;

static void print(int64_t beat) {
    printf("%" PRId64 " %" PRId64 "\n", beat, detector.received - 1);
}

int main(int count, char **arguments) {
    int64_t beat, seconds = count > 1 ? atoll(arguments[1]) : 0;
    beat_detector_init(&detector);
    detector.received += seconds * BEAT_FS_MILLIHERTZ / 1000;
    detector.finder.horizon += seconds * 125;
    float sample;
    while (fread(&sample, sizeof sample, 1, stdin))
        if ((beat = beat_detector_push(&detector, sample)) != NO_BEAT) print(beat);
    while ((beat = beat_detector_flush(&detector)) != NO_BEAT) print(beat);
    return 0;
}
