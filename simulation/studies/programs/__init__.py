"""Which demand-response program serves the system best?"""
