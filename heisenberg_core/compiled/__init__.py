"""The compiled code, and the memory layout that it works on."""
