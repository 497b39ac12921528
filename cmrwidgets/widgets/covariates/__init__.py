"""`CovariateExplorer`: capture that depends on the animal."""
