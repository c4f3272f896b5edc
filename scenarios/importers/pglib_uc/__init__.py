"""The unit commitment instances of pglib-uc."""
