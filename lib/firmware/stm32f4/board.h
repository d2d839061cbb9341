/* The clock, the serial port and the sensor. */
#ifndef BOARD_H
#define BOARD_H

#include "ring.h"

/* The internal oscillator, unless a crystal or a clock signal of 4 to 26 MHz is named. None needs
 * the PLL, a bus prescaler or a wait state for the flash. */
#define INTERNAL_HZ 16000000
#if defined CRYSTAL_HZ && defined BYPASS_HZ
#error "give CRYSTAL_HZ or BYPASS_HZ, not both"
#elif defined CRYSTAL_HZ
#define CLOCK_HZ CRYSTAL_HZ
#define CLOCK_MODE RCC_CR_HSEON
#elif defined BYPASS_HZ
#define CLOCK_HZ BYPASS_HZ
#define CLOCK_MODE (RCC_CR_HSEON | RCC_CR_HSEBYP)
#else
#define CLOCK_HZ INTERNAL_HZ
#endif
#define BAUD 115200

/* Pins of port A. The ECG's number is also its channel of the ADC. */
enum { ECG_PIN = 1, TX_PIN = 2, RX_PIN = 3, LO_PLUS_PIN = 6, LO_MINUS_PIN = 7 };

/* Start the clock and the serial port, for send_byte. */
void board_init(void);

/* Whether the external clock failed to start, so that the internal one runs in its place. */
extern bool clock_failed;

/* Send a line that says so, if it did. */
void report_clock(void);

/* Start sampling into `ring`. */
void sensor_start(Ring *ring);

void tim2_handler(void);
void usart2_handler(void);

#endif
