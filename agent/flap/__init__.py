"""What joins simulated rotors, load files and events to the flap classifier."""
