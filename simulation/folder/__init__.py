"""The run folder: writing it safely as a run goes, and reading it back."""
