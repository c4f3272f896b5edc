"""Who has market power, and what does its use cost?"""
