"""What is simulated. A model knows its parameters, how to draw a start and how to take steps."""
