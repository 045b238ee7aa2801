"""What the bounds on whole episodes share. docs/bounds.md has the proofs."""
