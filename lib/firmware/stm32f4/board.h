/* The clock, the serial port and the sensor. */
#ifndef BOARD_H
#define BOARD_H

#include "ring.h"

/* The internal oscillator, unless a crystal of 4 to 26 MHz is named. Neither needs the PLL, a bus
 * prescaler or a wait state for the flash. */
#ifdef CRYSTAL_HZ
#define CLOCK_HZ CRYSTAL_HZ
#else
#define CLOCK_HZ 16000000
#endif
#define BAUD 115200

/* Pins of port A. The ECG's number is also its channel of the ADC. */
enum { ECG_PIN = 1, TX_PIN = 2, RX_PIN = 3, LO_PLUS_PIN = 6, LO_MINUS_PIN = 7 };

/* Start the clock and the serial port, for send_byte. */
void board_init(void);

/* Start sampling into `ring`. */
void sensor_start(Ring *ring);

void tim2_handler(void);
void usart2_handler(void);

#endif
