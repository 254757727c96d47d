"""The verbs behind the commands: check the arguments, then run."""
