"""Many runs of one scenario: which they are, who runs them, where they are kept, and what they show."""
