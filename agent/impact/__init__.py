"""What joins the impact detector to the rest: events, training sets and plots."""
