/* Sampling: at each period of TIM2, its interrupt collects one conversion and starts the next.
 *
 * The timer could trigger the ADC without the interrupt, but the emulator lacks that link. This
 * way the image that is tested is the one that is flashed. No other interrupt is in use, so a start
 * is late by a few cycles at most.
 */
#include "beat_rate.h"
#include "board.h"
#include "registers.h"

/* In cycles of the clock. */
#define PERIOD(hz) (((hz) * INT64_C(1000) + BEAT_FS_MILLIHERTZ / 2) / BEAT_FS_MILLIHERTZ)

static Ring *destination;

void sensor_start(Ring *ring) {
    destination = ring;
    RCC_APB1ENR |= RCC_APB1ENR_TIM2EN;
    RCC_APB2ENR |= RCC_APB2ENR_ADC1EN;
    (void)RCC_APB2ENR; /* a peripheral needs a moment after its clock starts */

    /* Pulled down, so that a sensor without lead-off outputs counts as connected. */
    GPIOA_PUPDR |= PULL_DOWN << 2 * LO_PLUS_PIN | PULL_DOWN << 2 * LO_MINUS_PIN;
    GPIOA_MODER |= MODE_ANALOG << 2 * ECG_PIN;

    /* After reset the ADC gives 12 bits, at half the clock: 62 us a conversion at 16 MHz. */
    ADC1_SMPR2 = SAMPLE_480_CYCLES << 3 * ECG_PIN;
    ADC1_SQR3 = ECG_PIN;
    ADC1_CR2 = ADC1_CR2_ADON;
    for (volatile int k = 0; k < 100; k++) continue; /* it needs 3 us to settle */
    ADC1_CR2 = ADC1_CR2_ADON | ADC1_CR2_SWSTART;

    TIM2_ARR = (clock_failed ? PERIOD(INTERNAL_HZ) : PERIOD(CLOCK_HZ)) - 1;
    TIM2_DIER = TIM2_DIER_UIE;
    TIM2_CR1 = TIM2_CR1_CEN;
    NVIC_ISER(TIM2_IRQ) = NVIC_BIT(TIM2_IRQ);
}

void tim2_handler(void) {
    TIM2_SR = ~TIM2_SR_UIF; /* a zero clears a flag */
    uint16_t count = (uint16_t)ADC1_DR;
    ADC1_CR2 = ADC1_CR2_ADON | ADC1_CR2_SWSTART;
    bool lead_off = GPIOA_IDR & (1u << LO_PLUS_PIN | 1u << LO_MINUS_PIN);
    ring_put(destination, lead_off ? LEAD_OFF : count);
}
