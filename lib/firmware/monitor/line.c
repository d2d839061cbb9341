#include "line.h"

static uint8_t checksum;

static void put(char character) {
    checksum ^= (uint8_t)character;
    send_byte((uint8_t)character);
}

static void put_text(const char *text) {
    while (*text) put(*text++);
}

static void put_digits(int64_t value) {
    char digits[19];
    int count = 0;
    do {
        digits[count++] = (char)('0' + value % 10);
        value /= 10;
    } while (value);
    while (count) put(digits[--count]);
}

void line_begin(const char *kind) {
    checksum = 0;
    put_text(kind);
}

void line_integer(const char *name, int64_t value) {
    put(' ');
    put_text(name);
    put('=');
    put_digits(value);
}

void line_decimal(const char *name, int64_t thousandths) {
    line_integer(name, thousandths / 1000);
    int rest = (int)(thousandths % 1000);
    if (rest) put('.');
    for (int place = 100; rest; rest %= place, place /= 10) put((char)('0' + rest / place));
}

void line_end(void) {
    static const char hex[] = "0123456789ABCDEF";
    put(' ');
    uint8_t sum = checksum;
    put('*');
    put(hex[sum >> 4]);
    put(hex[sum & 15]);
    put_text("\r\n");
}
