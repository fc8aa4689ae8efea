"""The health of each blade's active flap, from ten-minute windows of root moments."""
