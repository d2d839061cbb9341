/* The ring buffer between an interrupt, which only puts, and the main loop, which only takes. */
#ifndef RING_H
#define RING_H

#include <stdbool.h>
#include <stdint.h>

#define RING_LENGTH 256u /* a power of two, so that the counters may wrap */
#define LEAD_OFF 0xFFFFu /* in place of a count: the sample is missing */

typedef struct {
    uint32_t lost;  /* samples just before this one that found the ring full */
    uint16_t count; /* of the ADC */
} Reading;

/* All zeros is an empty ring. Each counter has one writer, so no lock is needed. */
typedef struct {
    volatile Reading readings[RING_LENGTH];
    volatile uint32_t put, taken;
    uint32_t lost;
} Ring;

static inline bool ring_empty(const Ring *ring) { return ring->put == ring->taken; }
static inline bool ring_full(const Ring *ring) { return ring->put - ring->taken == RING_LENGTH; }

static inline void ring_put(Ring *ring, uint16_t count) {
    if (ring_full(ring)) {
        ring->lost++;
        return;
    }
    ring->readings[ring->put % RING_LENGTH] = (Reading){ring->lost, count};
    ring->lost = 0;
    ring->put++;
}

/* The ring must not be empty. */
static inline Reading ring_take(Ring *ring) {
    Reading reading = ring->readings[ring->taken % RING_LENGTH];
    ring->taken++;
    return reading;
}

#endif
