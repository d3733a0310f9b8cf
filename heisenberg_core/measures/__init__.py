"""What is recorded. A measure has its own options, sums, result and table row, in one file."""
