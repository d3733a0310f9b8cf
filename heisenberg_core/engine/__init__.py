"""Replicas, scheduling, checkpoints and files. Nothing here knows any physics."""
