/* The registers in use, by the names of ST's reference manual RM0090 and, for the core, of the
 * Armv7-M Architecture Reference Manual. */
#ifndef REGISTERS_H
#define REGISTERS_H

#include <stdint.h>

#ifndef REGISTER /* a test on a PC puts memory of its own here */
#define REGISTER(address) (*(volatile uint32_t *)(address))
#endif

/* Reset and clock control */
#define RCC_CR REGISTER(0x40023800)
#define RCC_CR_HSEON (1u << 16)
#define RCC_CR_HSERDY (1u << 17)
#define RCC_CR_HSEBYP (1u << 18) /* a clock signal in place of a crystal */
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_CFGR_SW0 (1u << 0)  /* run from either */
#define RCC_CFGR_SWS0 (1u << 2) /* running from it */
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_AHB1ENR_GPIOAEN (1u << 0)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB1ENR_TIM2EN (1u << 0)
#define RCC_APB1ENR_USART2EN (1u << 17)
#define RCC_APB2ENR REGISTER(0x40023844)
#define RCC_APB2ENR_ADC1EN (1u << 8)

/* Port A: two bits a pin in MODER and PUPDR, four in AFRL */
#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_PUPDR REGISTER(0x4002000C)
#define GPIOA_IDR REGISTER(0x40020010)
#define GPIOA_AFRL REGISTER(0x40020020)
enum { MODE_ALTERNATE = 2, MODE_ANALOG = 3, PULL_UP = 1, PULL_DOWN = 2, ALTERNATE_USART2 = 7 };

#define USART2_SR REGISTER(0x40004400)
#define USART2_SR_RXNE (1u << 5)
#define USART2_SR_TC (1u << 6)
#define USART2_SR_TXE (1u << 7)
#define USART2_DR REGISTER(0x40004404)
#define USART2_BRR REGISTER(0x40004408)
#define USART2_CR1 REGISTER(0x4000440C)
#define USART2_CR1_RE (1u << 2)
#define USART2_CR1_TE (1u << 3)
#define USART2_CR1_RXNEIE (1u << 5)
#define USART2_CR1_UE (1u << 13)

/* A 32-bit timer */
#define TIM2_CR1 REGISTER(0x40000000)
#define TIM2_CR1_CEN (1u << 0)
#define TIM2_DIER REGISTER(0x4000000C)
#define TIM2_DIER_UIE (1u << 0)
#define TIM2_SR REGISTER(0x40000010)
#define TIM2_SR_UIF (1u << 0)
#define TIM2_ARR REGISTER(0x4000002C)

#define ADC1_CR2 REGISTER(0x40012008)
#define ADC1_CR2_ADON (1u << 0)
#define ADC1_CR2_SWSTART (1u << 30)
#define ADC1_SMPR2 REGISTER(0x40012010) /* three bits a channel */
#define ADC1_SQR3 REGISTER(0x40012034)
#define ADC1_DR REGISTER(0x4001204C)
enum { SAMPLE_480_CYCLES = 7 };

enum { TIM2_IRQ = 28, USART2_IRQ = 38 };

/* The core */
#define SYST_CSR REGISTER(0xE000E010)
#define SYST_CSR_ENABLE (1u << 0)
#define SYST_CSR_CLKSOURCE (1u << 2)
#define SYST_RVR REGISTER(0xE000E014)
#define SYST_CVR REGISTER(0xE000E018)
#define SYST_MAX 0xFFFFFFu
#define NVIC_ISER(irq) REGISTER(0xE000E100 + 4 * ((irq) / 32))
#define NVIC_ICER(irq) REGISTER(0xE000E180 + 4 * ((irq) / 32))
#define NVIC_BIT(irq) (1u << (irq) % 32)
#define SCB_VTOR REGISTER(0xE000ED08)
#define SCB_AIRCR REGISTER(0xE000ED0C)
#define SCB_AIRCR_VECTKEY (0x05FAu << 16)
#define SCB_AIRCR_SYSRESETREQ (1u << 2)
#define SCB_CPACR REGISTER(0xE000ED88)
#define SCB_CPACR_FPU (0xFu << 20) /* full access to coprocessors 10 and 11 */

#endif
