"""The frozen networks that losses look through, and what makes them quick on a CPU."""
