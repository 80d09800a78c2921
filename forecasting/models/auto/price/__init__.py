"""The experts for prices."""
