"""The experts for demand."""
