"""What every method runs on: its budget, the race among methods, its answer and the writing of proofs."""
