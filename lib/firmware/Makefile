# make                       build/live.elf and build/live.bin, to flash
# make CRYSTAL_HZ=8000000    the same, timed by the board's crystal
# make BYPASS_HZ=8000000     the same, timed by a clock signal, as from a Nucleo's ST-LINK
# make flash                 write it to a board through an ST-LINK
# make build/replay.elf      for the emulator, with samples over the serial port
# make build/host            the same monitor for this computer

CROSS ?= arm-none-eabi-
STRICT = -std=c99 -pedantic -Wall -Wextra -Werror -Wshadow -Wconversion -Wdouble-promotion
COMMON = $(STRICT) -Idetector -Imonitor -fno-math-errno
CHIP = -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard
# No -flto: with it and -O3, GCC 12.2 repeats a write to the serial port.
CHIP_FLAGS = $(CHIP) -O2 -g -ffp-contract=fast $(CLOCK)
CLOCK = $(if $(CRYSTAL_HZ),-DCRYSTAL_HZ=$(CRYSTAL_HZ)) $(if $(BYPASS_HZ),-DBYPASS_HZ=$(BYPASS_HZ))
LINK = -T stm32f4/stm32f4.ld -nostartfiles --specs=nano.specs -Wl,--gc-sections

PORTABLE = $(wildcard detector/*.c monitor/*.c)
BOARD = stm32f4/startup.c stm32f4/board.c
HEADERS = $(wildcard */*.h)

build/live.bin: build/live.elf
	$(CROSS)objcopy -O binary $< $@
	$(CROSS)size $<

# These take seconds, and are always built anew so that no other clock lingers in them.
build/live.elf: stm32f4/sensor.c
build/%.elf: stm32f4/%.c $(BOARD) $(PORTABLE) always | build
	$(CROSS)gcc $(COMMON) $(CHIP_FLAGS) $(LINK) $(filter %.c,$^) -lm -o $@

build/host: host/main.c $(PORTABLE) $(HEADERS) | build
	$(CC) $(COMMON) -O3 $(filter %.c,$^) -lm -o $@

build:
	mkdir build

# The firmware sleeps between samples, and a sleeping chip may not answer the ST-LINK.
flash: build/live.bin
	st-flash --connect-under-reset --reset write $< 0x08000000

clean:
	rm -rf build

.PHONY: always flash clean
