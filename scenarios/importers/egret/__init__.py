"""Egret's JSON, which Prescient reads and writes too."""
