/* Written by "python -m ecglab.monitor" from the Python detector. Do not edit. */
#ifndef BEAT_RATE_H
#define BEAT_RATE_H

#define BEAT_FS_MILLIHERTZ 500000 /* the sampling rate */
#define BEAT_AHEAD 32 /* samples looked ahead */
#define BEAT_TAPS 64
#define BEAT_PHASES 32

#endif
