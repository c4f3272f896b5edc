"""Scenario folders of ASSUME, the agent-based market simulator."""
