"""One file for each chip, over the calls of smbus2 and spidev."""
