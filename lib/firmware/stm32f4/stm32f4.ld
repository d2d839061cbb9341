/* The lengths are the firmware's budget, so an image that outgrows it does not link. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 128000
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 48000
}

ENTRY(reset_handler)

SECTIONS {
    .text : {
        KEEP(*(.vectors))
        *(.text*)
        *(.rodata*)
    } > FLASH

    .ARM.exidx : { *(.ARM.exidx*) } > FLASH

    /* The stack comes first: if it overflows it leaves the RAM and faults, and corrupts nothing. */
    .stack (NOLOAD) : {
        stack_bottom = .;
        . += 3K;
        stack_top = .;
    } > RAM

    .data : ALIGN(4) {
        data_start = .;
        *(.data*)
        . = ALIGN(4);
        data_end = .;
    } > RAM AT > FLASH
    data_image = LOADADDR(.data);

    .bss (NOLOAD) : ALIGN(4) {
        bss_start = .;
        *(.bss*)
        *(COMMON)
        . = ALIGN(4);
        bss_end = .;
    } > RAM
}
