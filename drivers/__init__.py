"""The outside world as blocks and rows: chips, field buses, files and their simulations."""
