/* The lines that the monitor sends: "KIND name=value ... *XX", where XX is the exclusive or of all
 * bytes before the star, in hexadecimal. */
#ifndef LINE_H
#define LINE_H

#include <stdint.h>

void line_begin(const char *kind);
void line_integer(const char *name, int64_t value);       /* not negative */
void line_decimal(const char *name, int64_t thousandths); /* not negative */
void line_end(void);

/* The platform supplies this. */
void send_byte(uint8_t byte);

#endif
