"""Circuit factories that turn a file into its fingerprint: phase states and random circuits."""
