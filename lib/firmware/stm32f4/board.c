#include "board.h"

#include "line.h"
#include "registers.h"

#if CLOCK_HZ < 4000000 || CLOCK_HZ > 26000000
#error "CRYSTAL_HZ or BYPASS_HZ must be from 4000000 to 26000000"
#endif

#define DIVIDER(hz) (((hz) + BAUD / 2) / BAUD)

bool clock_failed;

#ifdef CLOCK_MODE
/* A crystal needs some milliseconds. At four cycles or more a look, this allows half a second. */
#define LOOKS (INTERNAL_HZ / 8)

static bool becomes_set(volatile uint32_t *status, uint32_t bit) {
    for (int32_t k = 0; k < LOOKS; k++)
        if (*status & bit) return true;
    return false;
}

static bool start_external_clock(void) {
    RCC_CR |= CLOCK_MODE & RCC_CR_HSEBYP; /* which can change only while the oscillator is off */
    RCC_CR |= RCC_CR_HSEON;
    if (becomes_set(&RCC_CR, RCC_CR_HSERDY)) {
        RCC_CFGR |= RCC_CFGR_SW0;
        if (becomes_set(&RCC_CFGR, RCC_CFGR_SWS0)) return true;
        RCC_CFGR &= ~RCC_CFGR_SW0;
    }
    RCC_CR &= ~RCC_CR_HSEON;
    return false;
}
#endif

void report_clock(void) {
    if (!clock_failed) return;
    line_begin("clock");
    line_integer("failed_hz", CLOCK_HZ);
    line_integer("internal_hz", INTERNAL_HZ);
    line_end();
}

void board_init(void) {
#ifdef CLOCK_MODE
    clock_failed = !start_external_clock();
#endif
    RCC_AHB1ENR |= RCC_AHB1ENR_GPIOAEN;
    RCC_APB1ENR |= RCC_APB1ENR_USART2EN;
    (void)RCC_APB1ENR; /* a peripheral needs a moment after its clock starts */

    GPIOA_AFRL |= ALTERNATE_USART2 << 4 * TX_PIN | ALTERNATE_USART2 << 4 * RX_PIN;
    GPIOA_PUPDR |= PULL_UP << 2 * RX_PIN;
    GPIOA_MODER |= MODE_ALTERNATE << 2 * TX_PIN | MODE_ALTERNATE << 2 * RX_PIN;
    USART2_BRR = clock_failed ? DIVIDER(INTERNAL_HZ) : DIVIDER(CLOCK_HZ);
    USART2_CR1 = USART2_CR1_UE | USART2_CR1_TE;
}

/* Samples gather in the ring while this waits. */
void send_byte(uint8_t byte) {
    while (!(USART2_SR & USART2_SR_TXE)) continue;
    USART2_DR = byte;
}
