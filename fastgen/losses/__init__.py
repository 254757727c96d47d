"""Loss terms and the joint distance that sums them."""
