"""The steps that missions are made of."""
