/* The vector table, and what runs before main. */
#include "board.h"
#include "core.h"
#include "line.h"
#include "registers.h"

/* From the linker script. */
extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];

int main(void);
void reset_handler(void);

void restart(void) {
    while (!(USART2_SR & USART2_SR_TC)) continue;
    SCB_AIRCR = SCB_AIRCR_VECTKEY | SCB_AIRCR_SYSRESETREQ;
    for (;;) continue;
}

static void fault_handler(void) {
    send_byte('\n'); /* a line may have been under way */
    line_begin("fault");
    line_end();
    restart();
}

/* Each image defines the one that it uses. */
void tim2_handler(void) __attribute__((weak, alias("fault_handler")));
void usart2_handler(void) __attribute__((weak, alias("fault_handler")));

/* Faults that are not enabled become hard faults, and no other interrupt is enabled. */
static const struct {
    uint32_t *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void), (*other_exceptions[12])(void);
    void (*interrupts[USART2_IRQ + 1])(void);
} vectors __attribute__((section(".vectors"), used)) = {
    .stack = stack_top,
    .reset = reset_handler,
    .nmi = fault_handler,
    .hard_fault = fault_handler,
    .interrupts = {[TIM2_IRQ] = tim2_handler, [USART2_IRQ] = usart2_handler},
};

void reset_handler(void) {
    SCB_VTOR = (uint32_t)&vectors; /* a boot loader may have left its own */
    SCB_CPACR |= SCB_CPACR_FPU;
    __asm__ volatile("dsb\n isb" ::: "memory");
    const uint32_t *from = data_image;
    for (uint32_t *to = data_start; to < data_end; to++) *to = *from++;
    for (uint32_t *to = bss_start; to < bss_end; to++) *to = 0;
    main();
    restart();
}
