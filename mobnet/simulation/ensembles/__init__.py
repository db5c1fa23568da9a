"""Many runs: ensembles, sweeps, the workers that make them and their checkpoints."""
