"""A whole simulated turbine on one machine, made of the same processes as a real site."""
