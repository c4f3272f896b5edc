"""Offers in, awards and prices out. This floor knows no agent, no file and no Mesa."""
