"""What a run can be asked to do beside its events: check the rules, and record a trace."""
