"""The inputs and outputs that nodes share."""
