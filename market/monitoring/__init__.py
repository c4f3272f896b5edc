"""Market monitoring: who is pivotal, and which offers are mitigated."""
