"""Dynamic fault trees: Markov chains for the dynamic modules, and a decision diagram above them."""
