"""Open populations: survival, recruitment and the robust design, on one kernel."""
