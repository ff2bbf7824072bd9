"""What users do with a job: size it up, run it, resume it and load it."""

CHECKPOINT_SECONDS = 600.0
