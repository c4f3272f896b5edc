"""Scenarios of AMIRIS, the agent-based market model, in its format of 2022 and in that of 4.0."""
