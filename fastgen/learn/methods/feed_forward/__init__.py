"""Networks that enlarge noise through convolutions: Ulyanov's, Johnson's, SGAN and users' own."""
