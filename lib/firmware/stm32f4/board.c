#include "board.h"

#include "line.h"
#include "registers.h"

#if CLOCK_HZ < 4000000 || CLOCK_HZ > 26000000
#error "CRYSTAL_HZ must be from 4000000 to 26000000"
#endif

void board_init(void) {
#ifdef CRYSTAL_HZ
    RCC_CR |= RCC_CR_HSEON;
    while (!(RCC_CR & RCC_CR_HSERDY)) continue;
    RCC_CFGR |= RCC_CFGR_SW0;
    while (!(RCC_CFGR & RCC_CFGR_SWS0)) continue;
#endif
    RCC_AHB1ENR |= RCC_AHB1ENR_GPIOAEN;
    RCC_APB1ENR |= RCC_APB1ENR_USART2EN;
    (void)RCC_APB1ENR; /* a peripheral needs a moment after its clock starts */

    GPIOA_AFRL |= ALTERNATE_USART2 << 4 * TX_PIN | ALTERNATE_USART2 << 4 * RX_PIN;
    GPIOA_PUPDR |= PULL_UP << 2 * RX_PIN;
    GPIOA_MODER |= MODE_ALTERNATE << 2 * TX_PIN | MODE_ALTERNATE << 2 * RX_PIN;
    USART2_BRR = (CLOCK_HZ + BAUD / 2) / BAUD;
    USART2_CR1 = USART2_CR1_UE | USART2_CR1_TE;
}

/* Samples gather in the ring while this waits. */
void send_byte(uint8_t byte) {
    while (!(USART2_SR & USART2_SR_TXE)) continue;
    USART2_DR = byte;
}
