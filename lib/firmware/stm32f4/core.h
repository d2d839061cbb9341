/* What only the Cortex-M core can do: mask interrupts, sleep and reset. */
#ifndef CORE_H
#define CORE_H

#include "ring.h"

/* From the linker script. */
extern uint32_t stack_bottom[], stack_top[];

static inline void mask_interrupts(void) { __asm__ volatile("cpsid i" ::: "memory"); }
static inline void unmask_interrupts(void) { __asm__ volatile("cpsie i\n isb" ::: "memory"); }

/* A masked interrupt still ends the sleep, so none can slip in between the test and the wfi. */
static inline void sleep_while_empty(const Ring *ring) {
    while (ring_empty(ring)) {
        mask_interrupts();
        if (ring_empty(ring)) __asm__ volatile("dsb\n wfi");
        unmask_interrupts();
    }
}

/* Reset the chip, once the last line has left. */
void restart(void) __attribute__((noreturn));

#endif
